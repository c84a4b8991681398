#include "receiver/detector/gamma.hpp"

#include "support/root.hpp"

namespace syncbound::detail {
namespace {

constexpr double negligible_term = 1e-17;

// std::lgamma is avoided because it writes to a global variable.
double log_factorial(int count) {
  constexpr int least_for_series = 100;  // From here, Stirling's series is exact to rounding.
  if (count < least_for_series) return std::log(std::tgamma(count + 1.0));
  const double n = count;
  return n * std::log(n) - n + std::log(2 * pi * n) / 2 + (1 - 1 / (30 * n * n)) / (12 * n);
}

}  // namespace

// The tail equals the probability that a Poisson count of mean x is below the shape. The sum starts
// at that boundary, and runs in the direction in which its terms fall.
double log_gamma_tail(int shape, double x) {
  const int last = shape - 1;
  const double log_last = last * std::log(x) - x - log_factorial(last);
  double sum = 0;
  double term = 1;
  if (x < last) {
    for (int k = shape; term > negligible_term; ++k) sum += term *= x / k;
    return std::log1p(-std::exp(log_last) * sum);
  }
  for (int k = last; term > negligible_term; --k) {
    sum += term;
    term *= k / x;
  }
  return log_last + std::log(sum);
}

double gamma_quantile(int shape, double probability) {
  const double level = -std::log(probability);
  const double deviation = std::sqrt(shape);
  // Bernstein's inequality puts the quantile below this.
  const double upper_bound = shape + deviation * std::sqrt(2 * level) + level;
  return find_root({upper_bound, 1 / deviation, shape / 4.0, upper_bound, upper_bound, 1e-12,
                    1e-14 * upper_bound},
                   [&](double x) { return -log_gamma_tail(shape, x) - level; });
}

// This is the rejection method of Marsaglia and Tsang.
double draw_gamma(int shape, Random& random) {
  const double mode = shape - 1.0 / 3;
  for (;;) {
    const double normal = random.normal();
    const double root = 1 + normal / std::sqrt(9 * mode);
    const double cube = root * root * root;
    if (root > 0 &&
        std::log1p(-random.uniform()) < square(normal) / 2 + mode * (1 - cube + std::log(cube)))
      return mode * cube;
  }
}

}  // namespace syncbound::detail
