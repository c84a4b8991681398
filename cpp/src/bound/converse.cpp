// The meta-converse of one channel draw. With the output law of parameter tau, g - j is
// (loss - budget) / tau for the loss at s = tau, and exp(g) is its generating function at 1. The
// saddlepoint approximation picks tau and g, and Laplace inversion gives the value, which is a
// true bound whatever was picked. For a code of fixed energy the output law is Gaussian, and tau 1.
#include <algorithm>

#include "bound/tail.hpp"
#include "support/root.hpp"

namespace syncbound::detail {
namespace {

constexpr double least_tau = 1.0 / 60;
constexpr double most_tau = 20;
constexpr double deepest_shell = 25;  // -log(1 - zeta), well within a double's precision
constexpr double negligible = -750;

// The likelihood-ratio test whose threshold has the saddlepoint `zeta`.
struct Test {
  double tau;
  double budget;
  CgfPoint saddle;
  double threshold;  // g

  // The logs of P[j <= g], and of Q[j > g] under the auxiliary law.
  [[nodiscard]] double log_miss() const {
    const double tail = scaled_tail(std::abs(saddle.zeta) * std::sqrt(saddle.curvature));
    return saddle.zeta >= 0 ? saddle.value + std::log(tail)
                            : std::log1p(-std::min(std::exp(saddle.value) * tail, 0.5));
  }
  [[nodiscard]] double log_false_alarm() const {
    return saddle.value - threshold +
           std::log(scaled_tail((1 - saddle.zeta) * std::sqrt(saddle.curvature)));
  }
};

class Tests {
 public:
  Tests(PacketCgf& cgf, double nats) : cgf_(cgf), nats_(nats) {}

  // For long packets the best tau is 1 - zeta.
  Test on_diagonal() {
    Test test{};
    find_root({0.5, nats_, -std::log(most_tau), -std::log(least_tau), 1, 0.1, 1e-4}, [&](double x) {
      test = at(std::exp(-x), 1 - std::exp(-x));
      const double excess = test.log_false_alarm() + nats_;
      return test.log_miss() < negligible && excess < 0 ? 0 : excess;
    });
    return test;
  }

  // The search is in log(1 - zeta), as a strong block has its pole just beyond 1.
  Test for_shell() {
    Test test{};
    find_root({0, nats_, -std::log(most_tau), deepest_shell, 1, 0.003, 1e-7}, [&](double x) {
      test = at(1, 1 - std::exp(-x));
      const double excess = test.log_false_alarm() + nats_;
      return test.log_miss() < negligible && excess < 0 ? 0 : excess;
    });
    return test;
  }

  // The best g has a false-alarm probability of exp(-T).
  Test balanced(double tau, const Test& near) {
    Test test{};
    const double r = std::sqrt(near.saddle.curvature);
    const double zeta = near.saddle.zeta;
    find_root({zeta, (1 - zeta) * r * r + r, -2 * most_tau, 1, 0.5, 0.003, 1e-7}, [&](double x) {
      test = at(tau, x);
      return test.log_false_alarm() + nats_;
    });
    return test;
  }

  // The log of the bound, P + exp(g) (Q - exp(-T)), in the saddlepoint approximation.
  [[nodiscard]] double merit(const Test& test) const {
    const double miss = test.log_miss();
    const double rest = std::exp(std::min(test.threshold - nats_ - miss, 700.0)) *
                        std::expm1(std::min(test.log_false_alarm() + nats_, 5.0));
    return rest > -1 ? miss + std::log1p(rest) : -infinity;
  }

 private:
  Test at(double tau, double zeta) {
    cgf_.budget = 0;
    cgf_.set_s(cgf_.scale = tau);
    if (tau != tau_ && cgf_.saturates()) at_one_ = cgf_.at(1).value;
    tau_ = tau;
    const CgfPoint point = cgf_.at(zeta);
    return {tau,
            point.slope * tau,
            {zeta, point.value - zeta * point.slope, 0, point.curvature},
            at_one_ - point.slope};
  }

  PacketCgf& cgf_;
  double nats_;
  double tau_ = 0;
  double at_one_ = 0;
};

// The log of E[exp(-max(j - g, 0))] - exp(g - T).
double log_bound(PacketCgf& cgf, const Test& test, double threshold) {
  cgf.set_s(cgf.scale = test.tau);
  cgf.budget = test.budget;
  const double total = log_exact_error(cgf, test.saddle);
  const double share = test.threshold - threshold - total;
  return share < 0 ? total + std::log(-std::expm1(share)) : -infinity;
}

}  // namespace

double log_converse(PacketCgf& cgf, double threshold) {
  const double capacity = cgf.budget + threshold;
  Tests tests(cgf, threshold);
  if (!cgf.saturates()) {
    const Test test = tests.for_shell();
    return test.log_miss() < negligible ? -infinity : log_bound(cgf, test, threshold);
  }
  // With more messages than codewords, some must share one.
  const double crowding =
      threshold > capacity ? std::log(-std::expm1(capacity - threshold)) : -infinity;
  const Test diagonal = tests.on_diagonal();
  if (diagonal.log_miss() < negligible) return crowding;
  // With the smallest tau still too large, the blocks saturate and the bound is next to nothing.
  if (!cgf.precise() && diagonal.tau < 1.01 * least_tau && diagonal.log_miss() < -100)
    return crowding;

  // Short packets want another tau: a parabola through three values finds it.
  constexpr double width = 0.15;
  Test best = tests.balanced(diagonal.tau, diagonal);
  const Test below = tests.balanced(best.tau * std::exp(-width), best);
  const Test above = tests.balanced(best.tau * std::exp(width), best);
  const double bend = 2 * tests.merit(best) - tests.merit(below) - tests.merit(above);
  const double shift =
      bend > 0 && is_finite(bend)
          ? std::clamp((tests.merit(above) - tests.merit(below)) / (2 * bend), -4.0, 4.0)
          : 0;
  const Test top =
      std::abs(shift) > 0.3 ? tests.balanced(best.tau * std::exp(shift * width), best) : best;
  for (const Test& test : {below, above, top}) {
    if (tests.merit(test) > tests.merit(best)) best = test;
  }
  if (tests.merit(best) < negligible || best.budget < 1e-9) return crowding;
  return std::max(log_bound(cgf, best, threshold), crowding);
}

}  // namespace syncbound::detail
