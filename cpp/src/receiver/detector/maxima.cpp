#include "receiver/detector/maxima.hpp"

#include <algorithm>
#include <numeric>

#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

// The relative standard error of the rate at which the main run stops. It is a fifth of the
// accuracy that is promised.
constexpr double rate_tolerance = 0.02;
constexpr int rate_error_batches = 16;

}  // namespace

void Maxima::draw_until(const Draw& draw, int count) {
  while (length(draws_) < count) {
    workers_->poll();
    draws_.push_back(draw());
  }
}

Maxima::Solution Maxima::solve_roughly(const Draw& draw, int count) {
  draws_.clear();
  draw_until(draw, count);
  return solve();
}

Maxima::Solution Maxima::solve_precisely(const Draw& draw, const RunBudget& budget) {
  draws_.clear();
  const double affordable = std::max<double>(budget.most / budget.per_draw, least_main_run_draws);
  for (double wanted = std::max<double>(budget.least / budget.per_draw, least_main_run_draws);;) {
    draw_until(draw, static_cast<int>(std::ceil(wanted)));
    Solution solution = solve();
    const double variance_ratio = square(standard_error(solution) / rate_tolerance);
    if (variance_ratio <= 1 || wanted >= affordable) return solution;
    // A few more draws than predicted make it likely that the next round is the last.
    wanted = std::min(wanted * (variance_ratio + 0.25), affordable);
  }
}

// Returns the distribution of one group's maximum over the whole range. The weights are regressed
// on their known mean (Hesterberg), so that they add up to 1. A sum over many groups would
// magnify any excess.
Histogram Maxima::distribution_of(View<const Sample> draws) const {
  double mean = 0;
  double variance = 0;
  for (const Sample& draw : draws) mean += draw.weight / length(draws);
  for (const Sample& draw : draws) variance += square(draw.weight - mean) / length(draws);
  std::vector<double> simulated(bins_);
  std::vector<double> copied(bins_);
  for (const Sample& draw : draws) {
    const double mass = draw.weight *
                        std::max(1 + (1 - mean) * (draw.weight - mean) / variance, 0.0) /
                        length(draws);
    simulated[draw.bin] += mass;
    copied[draw.bin] += mass * draw.copies;
  }
  // The whole range acts as several independent copies of the simulated part, so the probability
  // of staying below a level is the part's own, raised to the mean number of copies.
  Histogram distribution = {0, std::vector<double>(bins_)};
  double in_part = 0;
  double in_copies = 0;
  double before = 0;
  for (int bin = bins_ - 1; bin >= 0; --bin) {
    if (simulated[bin] == 0) continue;
    in_part += simulated[bin];
    in_copies += copied[bin];
    const double tail = -std::expm1(std::log1p(-std::min(in_part, 1.0)) * in_copies / in_part);
    distribution.mass[bin] = std::max(tail - before, 0.0);
    before = std::max(tail, before);
  }
  return distribution;
}

Maxima::Solution Maxima::solve() const {
  const double negligible = neglected_share * rate_ / groups_;
  const Histogram maximum = distribution_of(draws_);
  workers_->poll();
  const Histogram others = maximum.sum_of(groups_ - 1, negligible);
  const double level = others.plus(maximum, negligible).quantile(rate_);
  return {maximum, level, others.tails_below(level, bins_)};
}

// Returns the relative standard error of the false-alarm rate, from batches of the draws.
double Maxima::standard_error(const Solution& solution) const {
  const std::size_t batch_draws = draws_.size() / rate_error_batches;
  double squares = 0;
  for (int batch = 0; batch < rate_error_batches; ++batch) {
    const std::vector<double> mass =
        distribution_of({&draws_[batch * batch_draws], batch_draws}).mass;
    const double rate =
        std::inner_product(mass.begin(), mass.end(), solution.alarm_given_bin.begin(), 0.0);
    squares += square(rate / rate_ - 1);
  }
  return groups_ * std::sqrt(squares / (rate_error_batches * (rate_error_batches - 1)));
}

}  // namespace syncbound::detail
