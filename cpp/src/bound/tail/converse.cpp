// The meta-converse for one channel realization with perfect CSI.
//
// Let j be the log-likelihood ratio of the channel to an auxiliary output distribution, summed over
// the packet, and let T be the payload in nats. For every threshold g, no code has an error
// probability below E[exp(-max(j - g, 0))] - exp(g - T).
//
// The auxiliary distribution has a parameter tau. With the loss at s = tau, g - j equals
// (loss - budget) / tau, and exp(g) is the moment generating function (MGF) of that quantity at 1.
// The saddlepoint approximation only chooses tau and g. Laplace inversion gives the value, which is
// a true bound for any choice. For codewords of fixed energy (a shell code), the auxiliary
// distribution is Gaussian, and tau = 1.
#include <algorithm>

#include "bound/tail/tail.hpp"
#include "support/root.hpp"

namespace syncbound::detail {
namespace {

constexpr double least_tau = 1.0 / 60;
constexpr double most_tau = 20;
// The largest -log(1 - zeta) for a shell code, which is well within the precision of a double.
constexpr double deepest_shell_zeta = 25;
constexpr double log_negligible_converse = -750;  // The bound then underflows a double.

// The likelihood-ratio test between the channel and the auxiliary distribution. Its two error
// probabilities are given in the saddlepoint approximation.
struct RatioTest {
  double tau;
  double budget;
  CgfPoint saddle;
  double threshold;  // This is g.

  // Returns the log of the probability that j <= g under the channel.
  [[nodiscard]] double log_miss() const {
    const double tail = scaled_tail(std::abs(saddle.zeta) * std::sqrt(saddle.curvature));
    return saddle.zeta >= 0 ? saddle.value + std::log(tail)
                            : std::log1p(-std::min(std::exp(saddle.value) * tail, 0.5));
  }
  // Returns the log of the probability that j > g under the auxiliary distribution.
  [[nodiscard]] double log_false_alarm() const {
    return saddle.value - threshold +
           std::log(scaled_tail((1 - saddle.zeta) * std::sqrt(saddle.curvature)));
  }
  [[nodiscard]] bool negligible() const { return log_miss() < log_negligible_converse; }
};

// Searches for the test that gives the largest bound. For each tau, the best threshold g has a
// false-alarm probability of exp(-T).
class RatioTestSearch {
 public:
  RatioTestSearch(PacketCgf& cgf, double payload) : cgf_(cgf), payload_(payload) {}

  // Returns the best test with tau = 1 - zeta, which is the best tau for a long packet.
  RatioTest for_long_packet() {
    RatioTest test{};
    find_root({0.5, payload_, -std::log(most_tau), -std::log(least_tau), 1, 0.1, 1e-4},
              [&](double x) { return excess(test = at(std::exp(-x), 1 - std::exp(-x))); });
    return test;
  }

  // The search is over -log(1 - zeta), because a strong block has its pole just beyond 1.
  RatioTest for_shell_code() {
    RatioTest test{};
    find_root({0, payload_, -std::log(most_tau), deepest_shell_zeta, 1, 0.003, 1e-7},
              [&](double x) { return excess(test = at(1, 1 - std::exp(-x))); });
    return test;
  }

  // For a short packet, the best tau differs from the tau of `start`. A parabola through the bound
  // at three values of log(tau) finds it.
  RatioTest with_best_tau(const RatioTest& start) {
    constexpr double spacing = 0.15;
    constexpr double farthest_shift = 4;  // This and the next are in units of the spacing.
    constexpr double least_useful_shift = 0.3;
    RatioTest best = with_tau(start.tau, start);
    const RatioTest below = with_tau(best.tau * std::exp(-spacing), best);
    const RatioTest above = with_tau(best.tau * std::exp(spacing), best);
    const double bend = 2 * log_approximate(best) - log_approximate(below) - log_approximate(above);
    const double rise = log_approximate(above) - log_approximate(below);
    const double shift = bend > 0 && is_finite(bend)
                             ? std::clamp(rise / (2 * bend), -farthest_shift, farthest_shift)
                             : 0;
    const RatioTest vertex = std::abs(shift) > least_useful_shift
                                 ? with_tau(best.tau * std::exp(shift * spacing), best)
                                 : best;
    for (const RatioTest& test : {below, above, vertex}) {
      if (log_approximate(test) > log_approximate(best)) best = test;
    }
    return best;
  }

  // Returns the log of the bound in the saddlepoint approximation. The bound is the probability of
  // a miss, plus exp(g) times the amount by which the false-alarm probability exceeds exp(-T).
  [[nodiscard]] double log_approximate(const RatioTest& test) const {
    const double log_miss = test.log_miss();
    const double rest = std::exp(std::min(test.threshold - payload_ - log_miss, 700.0)) *
                        std::expm1(std::min(test.log_false_alarm() + payload_, 5.0));
    return rest > -1 ? log_miss + std::log1p(rest) : -infinity;
  }

  // Returns the log of the bound by Laplace inversion.
  double log_exact(const RatioTest& test) {
    cgf_.set_s(test.tau, test.tau);
    cgf_.set_budget(test.budget);
    const double log_mean = log_exact_error(cgf_, test.saddle);
    const double log_subtracted = test.threshold - payload_ - log_mean;
    return log_subtracted < 0 ? log_mean + std::log(-std::expm1(log_subtracted)) : -infinity;
  }

 private:
  // Returns the nats by which the false-alarm probability exceeds exp(-T). It returns 0, which ends
  // a search, once the bound is known to be negligible.
  [[nodiscard]] double excess(const RatioTest& test) const {
    const double nats = test.log_false_alarm() + payload_;
    return test.negligible() && nats < 0 ? 0 : nats;
  }

  // Returns the best test for a given tau. The search starts from a similar test.
  RatioTest with_tau(double tau, const RatioTest& similar) {
    RatioTest test{};
    const double r = std::sqrt(similar.saddle.curvature);
    const double zeta = similar.saddle.zeta;
    find_root({zeta, (1 - zeta) * r * r + r, -2 * most_tau, 1, 0.5, 0.003, 1e-7}, [&](double x) {
      test = at(tau, x);
      return test.log_false_alarm() + payload_;
    });
    return test;
  }

  // Returns the test whose threshold puts the saddlepoint at `zeta`.
  RatioTest at(double tau, double zeta) {
    cgf_.set_s(tau, tau);
    cgf_.set_budget(0);
    if (tau != tau_ && cgf_.saturates()) cgf_at_one_ = cgf_.at(1).value;
    tau_ = tau;
    const CgfPoint point = cgf_.at(zeta);
    return {tau,
            point.slope * tau,
            {zeta, point.value - zeta * point.slope, 0, point.curvature},
            cgf_at_one_ - point.slope};
  }

  PacketCgf& cgf_;
  double payload_;  // This is T.
  double tau_ = 0;
  double cgf_at_one_ = 0;  // The value of cgf_ at zeta = 1, for tau_ and a budget of 0.
};

}  // namespace

double log_converse(PacketCgf& cgf, double threshold) {
  RatioTestSearch search(cgf, threshold);
  if (!cgf.saturates()) {
    const RatioTest test = search.for_shell_code();
    return test.negligible() ? -infinity : search.log_exact(test);
  }
  // With more messages than possible codewords, some messages must share a codeword.
  const double capacity = cgf.budget() + threshold;
  const double counting_bound =
      threshold > capacity ? std::log(-std::expm1(capacity - threshold)) : -infinity;

  const RatioTest start = search.for_long_packet();
  if (start.negligible()) return counting_bound;
  // If even the smallest tau is too large, the blocks saturate and the bound is nearly 0.
  if (!cgf.precise() && start.tau < 1.01 * least_tau && start.log_miss() < -100)
    return counting_bound;

  const RatioTest best = search.with_best_tau(start);
  if (search.log_approximate(best) < log_negligible_converse || best.budget < 1e-9)
    return counting_bound;
  return std::max(search.log_exact(best), counting_bound);
}

}  // namespace syncbound::detail
