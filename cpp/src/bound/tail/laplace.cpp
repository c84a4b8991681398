// The RCUs bound of one packet with no approximation, by numerical Laplace inversion.
//
// E[min(1, exp(X))] is the integral of exp(cgf(z)) / (z (1 - z)) / (2 pi i) along a vertical line,
// plus the residues at 0 and 1 if the line does not pass between those poles. The trapezoid rule
// evaluates the integral. Like any sampling in frequency, a step of 2 pi / period adds aliases of X
// at multiples of the period. Chernoff bounds on the aliases give the step, and the decay of the
// integrand gives the number of terms.
#include <algorithm>
#include <array>

#include "bound/tail/kernel.hpp"
#include "bound/tail/tail.hpp"

namespace syncbound::detail {
namespace {

// One pass over the segments evaluates the integrand at this many frequencies.
constexpr int frequencies_per_pass = 16;

// The aliases lie at least this many nats below the integrand.
constexpr double precise_alias_depth = 19;
constexpr double rough_alias_depth = 11;

constexpr int most_precise_terms = 1 << 13;
constexpr int most_rough_terms = 1 << 9;

// A period that makes the aliases on one side negligible.
struct Aliasing {
  double period;
  double reach;  // The distance from the line to the zeta of the Chernoff bound that proves it.
};

// `side` is -1 for the aliases on the left, and 1 for those on the right.
Aliasing bound_aliases(PacketCgf& cgf, const CgfPoint& line, double side, double depth) {
  const auto with_reach = [&](double reach) -> Aliasing {
    return {(cgf.at(line.zeta + side * reach).value - line.value + depth) / reach, reach};
  };
  const double best_if_gaussian = std::sqrt(2 * depth / std::max(line.curvature, 1e-12));
  const double to_pole = side > 0 ? cgf.upper_pole() - line.zeta : line.zeta - cgf.lower_pole();
  Aliasing best = with_reach(std::min({best_if_gaussian, 2.0, 0.9 * to_pole}));
  // Where the tail is much heavier than a Gaussian's, a shorter reach gives a better bound.
  for (int halving = 0; halving < 60 && (best.period - side * line.slope) * best.reach > 3 * depth;
       ++halving) {
    const Aliasing shorter = with_reach(best.reach / 2);
    if (shorter.period >= best.period) break;
    best = shorter;
  }
  return best;
}

// The line of integration, and the period of its aliases.
struct Contour {
  CgfPoint line;
  double depth;  // The aliases lie this many nats below the integrand.
  Aliasing left;
  Aliasing right;

  [[nodiscard]] double period() const { return std::max({left.period, right.period, 1.0}); }
};

Contour contour_at(PacketCgf& cgf, double zeta, const CgfPoint& saddle) {
  const CgfPoint line = cgf.at(zeta);
  // The two extra terms allow for how far the result lies below exp(line.value).
  const double depth = (cgf.precise() ? precise_alias_depth : rough_alias_depth) +
                       std::log1p(std::sqrt(std::min(line.curvature, 1e6))) +
                       std::clamp(line.value - saddle.value, 0.0, 6.0);
  return {line, depth, bound_aliases(cgf, line, -1, depth), bound_aliases(cgf, line, 1, depth)};
}

Contour choose_contour(PacketCgf& cgf, const CgfPoint& saddle) {
  const double budget = cgf.budget() / cgf.scale();
  const double spread = std::max(std::sqrt(saddle.curvature), std::abs(saddle.slope));
  const double longest_period = cgf.saturates() ? 10 * budget + 200 : infinity;
  if (spread < longest_period) {
    // The line passes through the saddlepoint, but keeps this distance from the poles at 0 and 1.
    const double clearance = std::min({0.25, 0.5 / spread, cgf.upper_pole() / 2});
    const double zeta = std::min(saddle.zeta, 1 - clearance);
    const Contour contour = contour_at(cgf, std::abs(zeta) < clearance ? clearance : zeta, saddle);
    if (contour.period() < longest_period) return contour;
  }
  // Rare, huge losses make the cumulant generating function (CGF) rise steeply on the right, and a
  // line farther left suppresses them. The loss is never negative, so that step raises the
  // integrand by at most exp(step * budget).
  const double step = std::min(3 / budget, 0.4);
  const double zeta = saddle.zeta - step;
  return contour_at(cgf, std::abs(zeta) < step / 4 ? -step / 4 : zeta, saddle);
}

// Returns what must be added to the trapezoid rule's integral, relative to exp(line.value). A pole
// between the line and the zeta of a Chernoff bound causes a geometric series of aliases, which is
// known and can be removed. A line on the left of 0 also needs the residue there, which is 1.
double pole_corrections(PacketCgf& cgf, const Contour& contour) {
  const CgfPoint& line = contour.line;
  const auto alias_series = [&](double log_residue, double distance) {
    const double exponent = std::abs(distance) * contour.period();
    const double series = std::exp(log_residue - line.value - exponent) / -std::expm1(-exponent);
    return distance > 0 ? -series : series;
  };
  const double zeta = line.zeta;
  double sum = 0;
  if (zeta > 0 ? zeta < contour.left.reach : -zeta < contour.right.reach)
    sum += alias_series(0, zeta);
  if (1 - zeta < contour.right.reach) sum += alias_series(cgf.at(1).value, 1 - zeta);
  return sum + (zeta < 0 ? std::exp(std::min(-line.value, 100.0)) : 0);
}

// Sums the first `count` terms under a window that tapers off over their last three quarters. Where
// nearly all symbols saturate, the distribution of X has a point mass, and the terms oscillate
// without decaying. The tapered sum converges even then.
double tapered_sum(const std::vector<double>& terms, int count) {
  double sum = 0;
  for (int k = 0; k < count; ++k) {
    sum += terms[k] * gaussian_tail((static_cast<double>(k) / count - 0.55) / 0.08);
  }
  return sum;
}

// Returns the trapezoid rule's integral along the line, relative to exp(line.value). The tolerance
// is relative to the final result, which includes `correction`.
double integrate_line(PacketCgf& cgf, const Contour& contour, double correction) {
  const double zeta = contour.line.zeta;
  const double step = 2 * pi / contour.period();
  const double tolerance = std::exp(2 - contour.depth);
  const auto allowed_error = [&](double sum) {
    return tolerance * std::max(std::abs(sum + correction * pi / step), 1e-4 / step);
  };
  const int most_terms = cgf.precise() ? most_precise_terms : most_rough_terms;
  // The terms at negative frequencies are the conjugates of those at positive frequencies.
  std::vector<double> terms = {0.5 / (zeta * (1 - zeta))};
  double sum = terms[0];
  for (int next_check = 2 * frequencies_per_pass;;) {
    std::array<Complex, frequencies_per_pass> values;
    const MgfArgument argument = {zeta, frequencies_per_pass, step * length(terms), step};
    const double envelope = cgf.spectrum(argument, contour.line.value, values.data());
    for (int k = 0; k < frequencies_per_pass; ++k) {
      const Complex z(zeta, argument.frequency(k));
      const Complex denominator = z * (1.0 - z);
      terms.push_back((values[k] * std::conj(denominator)).real() / std::norm(denominator));
      sum += terms.back();
    }
    const int count = length(terms);
    const double next_frequency = step * count;
    if (envelope / next_frequency < step * allowed_error(sum)) return sum * step / pi;

    const bool last_pass = count + frequencies_per_pass >= most_terms;
    if (count < next_check && !last_pass) continue;
    next_check = count * 5 / 4;
    const double tapered = tapered_sum(terms, count);
    // Terms far below their envelope are small only because phases cancel, and may grow again.
    const bool settled =
        std::abs(values.back()) > 0.01 * envelope &&
        next_frequency * std::abs(cgf.budget()) > 60 * cgf.scale() &&
        std::abs(tapered - tapered_sum(terms, count * 3 / 4)) < allowed_error(tapered);
    if (settled || last_pass) return tapered * step / pi;
  }
}

}  // namespace

double log_exact_error(PacketCgf& cgf, const CgfPoint& saddle) {
  if (saddle.value < (saddle.zeta < 0 ? cgf_of_sure_error_precise : cgf_of_no_error))
    return log_saddlepoint_error(saddle);
  const Contour contour = choose_contour(cgf, saddle);
  const double correction = pole_corrections(cgf, contour);
  const double integral = integrate_line(cgf, contour, correction);
  const double log_error = contour.line.value + std::log(std::max(integral + correction, 1e-300));

  // The result lies between the value for a loss of 0 and the Chernoff bound.
  const double lowest = cgf.saturates() ? -cgf.budget() / cgf.scale() : -infinity;
  const double highest = saddle.zeta > 0 ? std::min(saddle.value, 0.0) : 0;
  return std::min(std::max(log_error, lowest), highest);
}

}  // namespace syncbound::detail
