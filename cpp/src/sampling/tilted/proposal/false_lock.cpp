#include "sampling/tilted/proposal/false_lock.hpp"

#include <algorithm>

#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

using Eigen::ArrayXd;

constexpr int expectation_steps = 8;      // of expectation maximisation, for the tilts' weights
constexpr double least_density = 1e-130;  // Products of two such numbers stay normal.
constexpr double least_positive = 1e-9;   // for a variance or a determinant that rounds to 0

// The parts of the first pole at which a Chernoff bound is tried.
constexpr std::array parts_of_pole = {0.5, 0.25, 0.06, 0.01, 0.0};

// Defensive shares, spread evenly: over the targets, and over the tilts of a lone block. The blocks
// of a larger group get one such tilt between them, up to the last of these shares.
constexpr double even_targets = 0.2;
constexpr double even_tilts = 0.15;
constexpr double most_even_tilts = 0.4;

// A target within a symbol wins often and seldom does harm, so its bound is no guide. It gets this
// part of the best other one's weight.
constexpr double near_target_part = 0.3;

// A block that has not faded, and the shares of the plan that go to its slips.
constexpr float strong_power = 1.5F;
constexpr float strong_variance = 0.05F;
constexpr float strong_targets = 0.7F;
constexpr float strong_tilts = 0.8F;

// Each pattern's part of the log Chernoff bound on a rival; see proposal/vector/rival_tilt.hpp.
ArrayXd log_chernoff_terms(const GroupModel& model, const Contest& contest,
                           const ArrayXd& log_weight) {
  const double power = square(double{model.root_snr} * model.root_pilots);
  const double independence = std::max(1 - std::norm(contest.overlap), least_positive);
  const ArrayXd excess = power * (contest.competitor.abs2() - contest.truth.abs2());
  const ArrayXd variance = power * ((contest.competitor - contest.overlap * contest.truth).abs2() +
                                    independence * contest.truth.abs2());
  const ArrayXd linear = model.gain_variance * excess;
  const ArrayXd quadratic = independence + model.gain_variance * variance;
  const double pole =
      1 / std::max(((linear + (linear.square() + 4 * quadratic).sqrt()) / 2).maxCoeff(), 1.0);

  ArrayXd best;
  double lowest = infinity;
  const double terms = model.blocks * model.antennas;
  for (int k = -1; k < length(parts_of_pole); ++k) {
    // In deep fades, the best part is the first.
    const double lambda = pole * (k < 0 ? terms / (terms + 1) : parts_of_pole[k]);
    const ArrayXd n = lambda * (excess + lambda * variance);
    const ArrayXd d = (1 - lambda * (linear + lambda * quadratic)).max(least_positive);
    const ArrayXd logs = log_weight + model.antennas * (square(model.gain_mean) * n / d - d.log());
    const double total = logs.maxCoeff() + std::log((logs - logs.maxCoeff()).exp().sum());
    if (total < lowest) {
      lowest = total;
      best = logs;
    }
  }
  return best;
}

// Appends the mixture of tilts that fits the patterns best, and returns the group's log bound.
double plan_target(const GroupModel& model, const Patterns& patterns,
                   std::vector<float>& mixtures) {
  const Eigen::MatrixXd& ratios = patterns.ratios;
  const auto tilts = static_cast<double>(ratios.cols());
  const ArrayXd log_weight =
      std::log(tilts / static_cast<double>(ratios.rows())) - ratios.rowwise().sum().array().log();
  ArrayXd wanted = ArrayXd::Zero(ratios.rows());
  double log_bound = -infinity;
  for (const Contest& contest : patterns.contests) {
    const ArrayXd logs = log_chernoff_terms(model, contest, log_weight);
    const ArrayXd terms = (logs - logs.maxCoeff()).exp();
    const double own = model.blocks * (logs.maxCoeff() + std::log(terms.sum()));
    log_bound = log_add(log_bound, own);
    const double share = std::exp(own - log_bound);
    wanted = (1 - share) * wanted + share * terms / terms.sum();
  }
  ArrayXd weights = ArrayXd::Constant(ratios.cols(), 1 / tilts);
  for (int step = 0; step < expectation_steps; ++step) {
    const ArrayXd density = (ratios * weights.matrix()).array().max(least_density);
    weights *= (ratios.transpose() * (wanted / density).matrix()).array();
  }
  const double spread =
      model.blocks > 1 ? std::min(most_even_tilts, 1.0 / model.blocks) : even_tilts;
  for (const double weight : weights)
    mixtures.push_back(static_cast<float>((1 - spread) * weight / weights.sum() + spread / tilts));
  return log_bound;
}

FalseLock plan_for(const DataTargets& list, const GroupModel& model) {
  const int count = length(list.targets);
  const auto symbol = static_cast<float>(model.upsampling);
  FalseLock plan;
  ArrayXd log_bounds(count);
  double highest = -infinity;  // of the whole lags that the range holds, or else of the first
  for (int k = 0; k < count; ++k) {
    if (list.patterns[k].ratios.size() > 0) {
      log_bounds[k] = plan_target(model, list.patterns[k], plan.weights);
    } else {
      log_bounds[k] = log_bounds[k - 1];
      const std::vector<float> before(plan.weights.end() - length(list.pulls), plan.weights.end());
      plan.weights.insert(plan.weights.end(), before.begin(), before.end());
    }
    const float distance = std::abs(list.targets[k].samples);
    if (distance >= symbol && distance <= std::max(static_cast<float>(model.intervals), symbol))
      highest = std::max(highest, log_bounds[k]);
  }
  // A lag past the range is never reached in full, and must not starve the others.
  ArrayXd shares =
      (log_bounds - (highest > -infinity ? highest : log_bounds.maxCoeff())).min(0.0).exp();
  for (int k = 0; k < count; ++k) {
    if (std::abs(list.targets[k].samples) < symbol) shares[k] = near_target_part;
  }
  for (const double share : shares)
    plan.target_weights.push_back(
        static_cast<float>((1 - even_targets) * share / shares.sum() + even_targets / count));
  return plan;
}

}  // namespace

int room_for(const DataTarget& target, const GroupModel& model) {
  return std::clamp(model.intervals + 1 - static_cast<int>(std::abs(target.samples)), 1,
                    model.intervals);
}

FalseLock plan_false_lock(const DataTargets& list, const GroupModel& model, bool strong_slips) {
  if (list.targets.empty()) return {};
  FalseLock plan = plan_for(list, model);
  if (!strong_slips || model.gain_variance < 2 * strong_variance) return plan;

  GroupModel steady = model;
  steady.gain_variance = strong_variance;
  steady.gain_mean = std::sqrt(strong_power);
  const FalseLock strong = plan_for(list, steady);
  float total = 0;
  for (int k = 0; k < length(list.targets); ++k) {
    // A long lag needs a delay near an end, so it causes fewer slips than its bound suggests.
    total += plan.target_weights[k] =
        ((1 - strong_targets) * plan.target_weights[k] +
         strong_targets * strong.target_weights[k]) *
        std::sqrt(static_cast<float>(room_for(list.targets[k], model)));
  }
  for (int k = 0; k < length(plan.weights); ++k)
    plan.weights[k] += strong_tilts * (strong.weights[k] - plan.weights[k]);
  for (float& weight : plan.target_weights) weight /= total;
  return plan;
}

}  // namespace syncbound::detail
