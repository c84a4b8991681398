#include "receiver/detector/weighted_gamma.hpp"

#include "support/numeric.hpp"
#include "support/root.hpp"

namespace syncbound::detail {

double WeightedGamma::log_mgf(double tilt) const {
  return -shape * (1 - tilt * weights).log().sum();
}

double WeightedGamma::cumulant(int order, double tilt) const {
  return shape * (order == 3 ? 2 : 1) * (weights / (1 - tilt * weights)).pow(order).sum();
}

// This is the inverse Laplace transform of MGF(z) exp(-z x) / z. The contour is a parabola that
// leaves the saddlepoint in the direction of steepest descent, and the rule is the trapezoid's.
double WeightedGamma::log_tail(double x) const {
  constexpr int bisections = 50;
  constexpr double step_in_deviations = 0.25;
  constexpr double negligible_term = 1e-9;
  constexpr int most_steps = 4000;
  double low = 0;
  double high = pole();
  for (int k = 0; k < bisections; ++k) {
    const double middle = (low + high) / 2;
    (cumulant(1, middle) - 1 / middle > x ? high : low) = middle;
  }
  const double saddle = (low + high) / 2;
  const double curvature = cumulant(2, saddle) + 1 / square(saddle);
  const double bend = cumulant(3, saddle) / (6 * curvature);
  const double step = step_in_deviations / std::sqrt(curvature);
  const double log_peak = log_mgf(saddle) - saddle * x - std::log(saddle);

  double sum = 0.5;
  for (int k = 1; k < most_steps; ++k) {
    const double t = k * step;
    const std::complex<double> z(saddle + bend * t * t, t);
    std::complex<double> exponent = -z * x - std::log(z) - log_peak;
    for (const double weight : weights) exponent -= shape * std::log(1.0 - weight * z);
    const std::complex<double> term = std::exp(exponent) * std::complex(1.0, -2 * bend * t);
    sum += term.real();
    if (std::abs(term) < negligible_term) break;
  }
  return log_peak + std::log(sum * step / pi);
}

double WeightedGamma::quantile(double probability) const {
  const double mean = cumulant(1, 0);
  const double deviation = std::sqrt(cumulant(2, 0));
  const double nats = -std::log(probability);
  // Bernstein's inequality limits the quantile.
  const double highest = mean + deviation * std::sqrt(2 * nats) + nats / pole();
  return find_root(
      {highest, nats / (highest - mean), mean / 4, highest, highest, 1e-7, 1e-9 * mean},
      [&](double x) { return -log_tail(x) - nats; });
}

}  // namespace syncbound::detail
