#include "average/verdict.hpp"

#include <algorithm>

#include "support/check.hpp"

namespace syncbound::detail {
namespace {

constexpr double least_effective_units = 30;
constexpr double least_slips = 10;
constexpr double smallest_value = 1e-300;

std::string percent(double part) { return show(100 * part, 3) + "%"; }

// What failures that were never drawn could add up to, at 95% confidence. Some of the draws come
// from the link's own law, and for those the rule of three holds.
double unseen_limit(const Scene& scene, const Design& design, const Tally& tally) {
  const double plain = pooled(scene, design)
                           ? design.tilts.weight[0] * design.proposal.recipes[recipe_plain].weight
                           : design.proposal.recipes[recipe_plain].weight;
  return std::min(1.0, 3 / (plain * tally.packets()));
}

// A bound on the probability of a slip in a packet, if too few were drawn to trust the sample.
double unsampled_slips(const Scene& scene, const Design& design, const Tally& tally) {
  const SlipCensus census = tally.census();
  if (census.slipped >= least_slips) return 0;
  const double most = design.proposal.recipe_count == 1 ? unseen_limit(scene, design, tally) : 1;
  if (scene.model.knowledge == Knowledge::gaussian_timing) {
    return std::min(most, 2 * scene.groups() * gaussian_tail(1 / scene.model.timing_std));
  }
  return scene.can_slip() ? std::min(most, scene.groups() * census.bound / census.groups) : 0;
}

// The 97.5% point of Student's t, to a few percent from 4 degrees of freedom on.
double student(double freedom) { return 1.96 + (2.4 + (3 + 5.4 / freedom) / freedom) / freedom; }

}  // namespace

Estimate exact_estimate(double value) {
  Estimate estimate;
  estimate.samples = 1;
  if (value < smallest_value) {
    estimate.std_error = infinity;
    estimate.interval = {0, smallest_value};
    estimate.warning =
        "the probability is below 1e-300, too small to represent: lower snr_db to see a value";
    return estimate;
  }
  estimate.value = value;
  estimate.interval = {value, value};
  estimate.converged = true;
  return estimate;
}

Verdict judge(const Scene& scene, const Design& design, const Tally& tally, const Goal& goal) {
  Estimate estimate;
  estimate.s = design.s;
  estimate.link = scene.link;
  estimate.samples = static_cast<std::int64_t>(tally.packets());
  const std::string more = goal.samples ? "raise samples, or leave it unset" : "raise max_samples";
  const std::string packets = " in " + std::to_string(estimate.samples) + " packets";
  const bool simulated = scene.bound.method == Method::monte_carlo;
  const std::string remedy = more + (simulated ? ", or use the method 'exact'" : "");

  const double value = tally.mean() * std::exp(std::max(design.log_value, -690.0));
  if (!(value >= smallest_value)) {
    estimate.std_error = infinity;
    estimate.interval = {0, unseen_limit(scene, design, tally)};
    estimate.warning = "no failure was seen" + packets + ", so there is only an upper limit, " +
                       show(estimate.interval.high, 2) + ": lower snr_db, or " + remedy;
    return {estimate, infinity};
  }
  // If every packet failed, some that do not may still have been missed.
  const double error = std::max(tally.relative_error(), 1.5 / tally.packets());
  const double width = student(std::max(tally.units() - 1, 1.0)) * error;
  estimate.value = std::min(value, 1.0);
  estimate.std_error = value * error;
  estimate.slip_share = tally.slip_share();
  // Sums of importance weights are skewed to the right, and so is this interval.
  estimate.interval = {std::min(value * std::exp(-width), 1.0),
                       std::min(value * std::exp(width), 1.0)};

  const double hidden = unsampled_slips(scene, design, tally);
  const double predicted = std::exp(design.log_value);
  const double cautious = std::max(tally.cautious_error(), error);
  double shortfall = square(cautious / goal.rtol);
  if (tally.effective_units() < least_effective_units) {
    shortfall = std::max(shortfall, 2.0);
    if (tally.effective_units() < 5) {
      // By Markov's inequality, an estimate is 40 times too high in at most 2.5% of runs.
      estimate.interval = {std::min(estimate.interval.low, value / 40),
                           std::max(estimate.interval.high, unseen_limit(scene, design, tally))};
    }
    estimate.warning = "the value rests on about " + show(tally.effective_units(), 2) +
                       " independent draws" + packets +
                       ", too few to trust its error bar: " + remedy;
  } else if (simulated && value < predicted / 4) {
    shortfall = std::max(shortfall, 4.0);
    estimate.interval.high = std::max(estimate.interval.high, unseen_limit(scene, design, tally));
    estimate.warning = "the noise that causes most failures was not drawn" + packets +
                       " (the saddlepoint approximation gives " + show(predicted, 2) +
                       "): " + remedy;
  } else if (hidden > 0.25 * goal.rtol * value) {
    shortfall = std::max(shortfall, 4.0);
    estimate.interval.high = std::min(estimate.interval.high + hidden, 1.0);
    estimate.warning = "hardly any slips were drawn" + packets + ", and they could add up to " +
                       show(hidden, 2) + ": " + remedy;
  } else if (shortfall > 1) {
    estimate.warning = "the relative standard error is " + percent(error) +
                       (error <= goal.rtol ? ", but may be " + percent(cautious) : "") + packets +
                       ", above rtol (" + percent(goal.rtol) + "): " + remedy + ", or raise rtol";
  }
  estimate.converged = estimate.warning.empty();
  return {estimate, shortfall};
}

}  // namespace syncbound::detail
