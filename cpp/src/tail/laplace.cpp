// E[min(1, exp(X))] is the integral of exp(cgf(z)) / (z (1 - z)) / (2 pi i) along a vertical line,
// plus the residues at 0 and 1 if the line lies outside them. The trapezoid rule takes it: its
// step comes from Chernoff bounds on the aliases, and its length from the integrand's decay.
#include <algorithm>
#include <array>

#include "tail/tail.hpp"

namespace syncbound::detail {
namespace {

constexpr int chunk = 16;
constexpr int most_terms = 1 << 13;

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
  const double reach = std::min(gaussian, 2.0);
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
  const double spread = std::max(std::sqrt(saddle.curvature), std::abs(saddle.slope));
  const double clearance = std::min(0.25, 0.5 / spread);  // from the poles
  double zeta = std::min(saddle.zeta, 1 - clearance);
  if (std::abs(zeta) < clearance) zeta = clearance;
  if (zeta == 1) return log_saddlepoint_error(saddle);
  const CgfPoint line = cgf.at(zeta);

  const double depth = (cgf.precise() ? 19 : 10) + std::log1p(std::sqrt(line.curvature));
  const Aliasing left = bound_aliases(cgf, line, -1, depth);
  const Aliasing right = bound_aliases(cgf, line, 1, depth);
  const double period = std::max({left.period, right.period, 1.0});
  const double step = 2 * pi / period;

  // All is relative to exp(line.value). Between the line and a Chernoff bound, a pole adds a
  // geometric series of aliases, which is known.
  const auto residue = [&](double log_size, double distance) {
    const double exponent = std::abs(distance) * period;
    const double series = std::exp(log_size - line.value - exponent) / -std::expm1(-exponent);
    return distance > 0 ? -series : series;
  };
  double poles = 0;
  if (zeta > 0 ? zeta < left.reach : -zeta < right.reach) poles += residue(0, zeta);
  if (1 - zeta < right.reach) poles += residue(cgf.at(1).value, 1 - zeta);

  const double tolerance = std::exp(-depth + 2);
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
    if (bound * std::min(1 / last, 10 / spread + last) <
        tolerance * step * std::abs(sum + poles * pi / step))
      break;
    if (length(terms) < next_check && length(terms) + chunk < most_terms) continue;
    next_check = length(terms) * 5 / 4;
    const double faded = faded_sum(terms, length(terms));
    // Terms that are small only because their phases cancel may come back.
    const bool settled = std::abs(values.back()) > 0.01 * bound &&
                         last * cgf.budget > 60 * cgf.scale &&
                         std::abs(faded - faded_sum(terms, length(terms) * 3 / 4)) <
                             tolerance * std::abs(faded + poles * pi / step);
    if (settled || length(terms) + chunk >= most_terms) {
      sum = faded;
      break;
    }
  }
  const double integral = sum * step / pi + poles;
  if (zeta < 0) return std::log1p(std::clamp(std::exp(line.value) * integral, -1 + 1e-16, 0.0));
  return std::min(line.value + std::log(std::clamp(integral, 1e-300, 1.0)), 0.0);
}

}  // namespace syncbound::detail
