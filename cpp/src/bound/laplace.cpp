// E[min(1, exp(X))] is the integral of exp(cgf(z)) / (z (1 - z)) / (2 pi i) along a vertical line,
// plus the residues at 0 and 1 if the line lies outside them. The trapezoid rule takes it: its
// step comes from Chernoff bounds on the aliases, and its length from the integrand's decay.
#include <algorithm>
#include <array>

#include "bound/tail.hpp"

namespace syncbound::detail {
namespace {

constexpr int chunk = 16;

// A period for which the aliases on one side are `depth` nats below the integrand, and how far
// the Chernoff bound that shows it has moved zeta.
struct Aliasing {
  double period;
  double reach;
};

Aliasing bound_aliases(PacketCgf& cgf, const CgfPoint& line, double side, double depth) {
  const auto with = [&](double reach) -> Aliasing {
    return {(cgf.at(line.zeta + side * reach).value - line.value + depth) / reach, reach};
  };
  const double gaussian = std::sqrt(2 * depth / std::max(line.curvature, 1e-12));
  const double room = side > 0 ? cgf.upper_pole() - line.zeta : line.zeta - cgf.lower_pole();
  const double reach = std::min({gaussian, 2.0, 0.9 * room});
  Aliasing best = with(reach);
  // Where the tail is much heavier than a Gaussian's, a shorter reach gives a better bound.
  for (int halving = 0; halving < 60 && (best.period - side * line.slope) * best.reach > 3 * depth;
       ++halving) {
    const Aliasing shorter = with(best.reach / 2);
    if (shorter.period >= best.period) break;
    best = shorter;
  }
  return best;
}

// The line of integration, and the period of its aliases.
struct Contour {
  CgfPoint line;
  double depth;
  Aliasing left;
  Aliasing right;

  [[nodiscard]] double period() const { return std::max({left.period, right.period, 1.0}); }
};

Contour contour_at(PacketCgf& cgf, double zeta, const CgfPoint& saddle) {
  const CgfPoint line = cgf.at(zeta);
  const double depth = (cgf.precise() ? 19 : 11) +
                       std::log1p(std::sqrt(std::min(line.curvature, 1e6))) +
                       std::clamp(line.value - saddle.value, 0.0, 6.0);
  return {line, depth, bound_aliases(cgf, line, -1, depth), bound_aliases(cgf, line, 1, depth)};
}

Contour choose_contour(PacketCgf& cgf, const CgfPoint& saddle) {
  const double budget = cgf.budget / cgf.scale;
  const double spread = std::max(std::sqrt(saddle.curvature), std::abs(saddle.slope));
  const double longest_period = cgf.saturates() ? 10 * budget + 200 : infinity;
  if (spread < longest_period) {
    // From the poles.
    const double clearance = std::min({0.25, 0.5 / spread, cgf.upper_pole() / 2});
    const double zeta = std::min(saddle.zeta, 1 - clearance);
    const Contour contour = contour_at(cgf, std::abs(zeta) < clearance ? clearance : zeta, saddle);
    if (contour.period() < longest_period) return contour;
  }
  // Rare, huge losses make the ground steep on the right. The loss is never negative, so a step
  // to the left raises the integrand by at most exp(step * budget), and tames them.
  const double step = std::min(3 / budget, 0.4);
  const double zeta = saddle.zeta - step;
  return contour_at(cgf, std::abs(zeta) < step / 4 ? -step / 4 : zeta, saddle);
}

// The sum with its last three quarters faded out. Where nearly all symbols are saturated, X has
// an atom and the terms oscillate without decaying; this sum then converges all the same.
double faded_sum(const std::vector<double>& terms, int count) {
  double sum = 0;
  for (int k = 0; k < count; ++k) {
    sum += terms[k] * gaussian_tail((static_cast<double>(k) / count - 0.55) / 0.08);
  }
  return sum;
}

}  // namespace

double log_exact_error(PacketCgf& cgf, const CgfPoint& saddle) {
  if (saddle.value < (saddle.zeta < 0 ? -37 : -800)) return log_saddlepoint_error(saddle);
  const Contour contour = choose_contour(cgf, saddle);
  const CgfPoint& line = contour.line;
  const double zeta = line.zeta;
  const double period = contour.period();
  const double step = 2 * pi / period;

  // All is relative to exp(line.value). Between the line and a Chernoff bound, a pole adds a
  // geometric series of aliases, which is known.
  const auto residue = [&](double log_size, double distance) {
    const double exponent = std::abs(distance) * period;
    const double series = std::exp(log_size - line.value - exponent) / -std::expm1(-exponent);
    return distance > 0 ? -series : series;
  };
  double poles = 0;
  if (zeta > 0 ? zeta < contour.left.reach : -zeta < contour.right.reach) poles += residue(0, zeta);
  if (1 - zeta < contour.right.reach) poles += residue(cgf.at(1).value, 1 - zeta);

  const double tolerance = std::exp(2 - contour.depth);
  // What the result is compared with. It is a difference from 1 on the left of 0.
  const double offset = poles + (zeta < 0 ? std::exp(std::min(-line.value, 100.0)) : 0);
  const auto allowed = [&](double total) {
    return tolerance * std::max(std::abs(total + offset * pi / step), 1e-4 / step);
  };
  const int most_terms = cgf.precise() ? 1 << 13 : 1 << 9;
  std::vector<double> terms = {0.5 / (zeta * (1 - zeta))};
  double sum = terms[0];
  for (int next_check = 2 * chunk; length(terms) < most_terms;) {
    std::array<Complex, chunk> values;
    const double first = step * length(terms);
    const double bound = cgf.spectrum({zeta, chunk, first, step}, line.value, values.data());
    for (int k = 0; k < chunk; ++k) {
      const Complex z(zeta, first + k * step);
      const Complex kernel = z * (1.0 - z);
      terms.push_back((values[k] * std::conj(kernel)).real() / std::norm(kernel));
      sum += terms.back();
    }
    const double last = step * length(terms);
    if (bound / last < step * allowed(sum)) break;
    if (length(terms) < next_check && length(terms) + chunk < most_terms) continue;
    next_check = length(terms) * 5 / 4;
    const double faded = faded_sum(terms, length(terms));
    // Terms that are small only because their phases cancel may come back.
    const bool settled = std::abs(values.back()) > 0.01 * bound &&
                         last * std::abs(cgf.budget) > 60 * cgf.scale &&
                         std::abs(faded - faded_sum(terms, length(terms) * 3 / 4)) < allowed(faded);
    if (settled || length(terms) + chunk >= most_terms) {
      sum = faded;
      break;
    }
  }
  // The result lies between the value without any loss and the Chernoff bound.
  const double log_error = line.value + std::log(std::max(sum * step / pi + offset, 1e-300));
  return std::min(std::max(log_error, cgf.saturates() ? -cgf.budget / cgf.scale : -infinity),
                  saddle.zeta > 0 ? std::min(saddle.value, 0.0) : 0);
}

}  // namespace syncbound::detail
