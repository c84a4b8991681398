#include "sampling/tilted/proposal/false_lock_plan.hpp"

#include <Eigen/Core>
#include <algorithm>

#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

using Eigen::ArrayXd;

constexpr int tilt_fitting_steps = 8;           // of expectation maximisation
constexpr double min_pattern_density = 1e-130;  // The product of two such numbers is still normal.
constexpr double min_positive_term =
    1e-9;  // This replaces a variance or determinant that rounds to 0.

// These shares of the weight are spread evenly, as a defence: over the targets, and over the tilts
// of a group of one block. A larger group gets one such tilt among its blocks, up to the last
// share.
constexpr double even_target_share = 0.2;
constexpr double even_tilt_share = 0.15;
constexpr double max_even_tilt_share = 0.4;

// A target less than a symbol off often wins but seldom does harm, so its bound is no guide. It
// gets this fraction of the weight of the best other target.
constexpr double near_target_share = 0.3;

// The gain of a block that has not faded, and the shares of the plan that go to its timing slips.
constexpr float unfaded_power = 1.5F;
constexpr float unfaded_variance = 0.05F;
constexpr float unfaded_target_share = 0.7F;
constexpr float unfaded_tilt_share = 0.8F;

// Returns exp(logs - shift).
ArrayXd shifted_exp(const ArrayXd& logs, double shift) { return (logs - shift).exp(); }

// A sum of exponentials, with each term divided by the largest so that it cannot overflow.
struct ScaledTerms {
  explicit ScaledTerms(const ArrayXd& logs)
      : log_largest(logs.maxCoeff()), terms(shifted_exp(logs, log_largest)), sum(terms.sum()) {}

  [[nodiscard]] double log_sum() const { return log_largest + std::log(sum); }

  double log_largest;
  ArrayXd terms;
  double sum;
};

// Returns each pattern's term of the Chernoff bound on the competitor winning in one block. The
// formula and its names are those of Lead in vector/chernoff_bounds.hpp.
ScaledTerms chernoff_terms(const GroupModel& model, const PatternCorrelations& correlations,
                           const ArrayXd& log_weights) {
  const Eigen::Index count = log_weights.size();
  const double power = square(double{model.root_snr} * model.pilot_norm);
  const double fading = model.gain_variance;
  const double independence = std::max(1 - std::norm(correlations.overlap), min_positive_term);
  ArrayXd excess(count);
  ArrayXd variance(count);
  double inverse_pole = 1;
  for (Eigen::Index k = 0; k < count; ++k) {
    const Complex a = correlations.truth[k];
    const Complex b = correlations.competitor[k];
    excess[k] = power * (std::norm(b) - std::norm(a));
    variance[k] =
        power * (std::norm(b - times(correlations.overlap, a)) + independence * std::norm(a));
    const double linear = fading * excess[k];
    const double quadratic = independence + fading * variance[k];
    inverse_pole = std::max(inverse_pole, (linear + std::sqrt(square(linear) + 4 * quadratic)) / 2);
  }

  const auto terms_at = [&](double fraction_of_pole) {
    const double lambda = 1 / inverse_pole * fraction_of_pole;
    ArrayXd d(count);
    for (Eigen::Index k = 0; k < count; ++k) {
      const double quadratic = independence + fading * variance[k];
      d[k] = std::max(1 - lambda * (fading * excess[k] + lambda * quadratic), min_positive_term);
    }
    ArrayXd logs = d.log();
    for (Eigen::Index k = 0; k < count; ++k) {
      const double n = lambda * (excess[k] + lambda * variance[k]);
      logs[k] = log_weights[k] + model.antennas * (square(model.gain_mean) * n / d[k] - logs[k]);
    }
    return ScaledTerms(logs);
  };
  // A few values of lambda are tried. The first is the best in deep fades.
  const double windows = model.blocks * model.antennas;
  ScaledTerms best = terms_at(windows / (windows + 1));
  for (const double fraction_of_pole : {0.5, 0.25, 0.06, 0.01, 0.0}) {
    ScaledTerms terms = terms_at(fraction_of_pole);
    if (terms.log_sum() < best.log_sum()) best = std::move(terms);
  }
  return best;
}

// Appends the weights of the mixture of tilts that best fits the patterns' terms of the Chernoff
// bound. Returns the log of the bound for the whole group.
double plan_target(const GroupModel& model, const DataPatterns& patterns,
                   std::vector<float>& tilt_weights) {
  const int tilts = length(patterns.ratios) / patterns.count;
  const auto ratios = Eigen::MatrixXd::Map(patterns.ratios.data(), patterns.count, tilts);
  const ArrayXd log_weights =
      std::log(1.0 * tilts / patterns.count) - ratios.rowwise().sum().array().log();
  ArrayXd wanted = ArrayXd::Zero(patterns.count);  // each pattern's share of the bound
  double log_bound = -infinity;
  for (const PatternCorrelations& alignment : patterns.alignments) {
    const ScaledTerms block = chernoff_terms(model, alignment, log_weights);
    const double log_group_bound = model.blocks * block.log_sum();
    log_bound = log_add(log_bound, log_group_bound);
    const double share = std::exp(log_group_bound - log_bound);
    for (int k = 0; k < patterns.count; ++k)
      wanted[k] = (1 - share) * wanted[k] + share * block.terms[k] / block.sum;
  }

  Eigen::VectorXd weights = Eigen::VectorXd::Constant(tilts, 1.0 / tilts);
  for (int step = 0; step < tilt_fitting_steps; ++step) {
    Eigen::VectorXd shortage = ratios * weights;  // This starts as the mixture's density.
    for (int k = 0; k < patterns.count; ++k)
      shortage[k] = wanted[k] / std::max(shortage[k], min_pattern_density);
    const Eigen::VectorXd growth = ratios.transpose() * shortage;
    for (int tilt = 0; tilt < tilts; ++tilt) weights[tilt] *= growth[tilt];
  }
  const double even =
      model.blocks > 1 ? std::min(max_even_tilt_share, 1.0 / model.blocks) : even_tilt_share;
  const double total = weights.sum();
  for (int tilt = 0; tilt < tilts; ++tilt)
    tilt_weights.push_back(static_cast<float>((1 - even) * weights[tilt] / total + even / tilts));
  return log_bound;
}

// Plans for blocks whose gains have the distribution in `model`.
FalseLockPlan plan_all_targets(const DataTargets& list, const GroupModel& model) {
  const int count = length(list.targets);
  const auto symbol = static_cast<float>(model.upsampling);
  FalseLockPlan plan;
  ArrayXd log_bounds(count);
  // This is the highest bound among the whole-symbol lags in the delay range. If the range is
  // shorter than a symbol, the first lag counts.
  double highest = -infinity;
  for (int k = 0; k < count; ++k) {
    std::vector<float>& weights = plan.tilt_weights;
    if (list.patterns[k].count > 0) {
      log_bounds[k] = plan_target(model, list.patterns[k], weights);
    } else {
      log_bounds[k] = log_bounds[k - 1];
      const std::vector<float> previous(weights.end() - length(list.thetas), weights.end());
      weights.insert(weights.end(), previous.begin(), previous.end());
    }
    const float distance = std::abs(list.targets[k].delay);
    if (distance >= symbol && distance <= std::max(static_cast<float>(model.intervals), symbol))
      highest = std::max(highest, log_bounds[k]);
  }
  if (highest == -infinity) highest = log_bounds.maxCoeff();
  // The synchronizer never quite reaches a lag beyond the range, so it must not starve the others.
  for (int k = 0; k < count; ++k) log_bounds[k] = std::min(log_bounds[k], highest);
  ArrayXd shares = shifted_exp(log_bounds, highest);
  for (int k = 0; k < count; ++k) {
    if (std::abs(list.targets[k].delay) < symbol) shares[k] = near_target_share;
  }
  const double total = shares.sum();
  for (int k = 0; k < count; ++k) {
    plan.target_weights.push_back(static_cast<float>((1 - even_target_share) * shares[k] / total +
                                                     even_target_share / count));
  }
  return plan;
}

}  // namespace

int intervals_with_room(const DataTarget& target, const GroupModel& model) {
  return std::clamp(model.intervals + 1 - static_cast<int>(std::abs(target.delay)), 1,
                    model.intervals);
}

FalseLockPlan plan_false_lock(const DataTargets& list, const GroupModel& model, bool strong_slips) {
  if (list.targets.empty()) return {};
  FalseLockPlan plan = plan_all_targets(list, model);
  if (!strong_slips || model.gain_variance < 2 * unfaded_variance) return plan;

  GroupModel unfaded_model = model;
  unfaded_model.gain_variance = unfaded_variance;
  unfaded_model.gain_mean = std::sqrt(unfaded_power);
  const FalseLockPlan unfaded = plan_all_targets(list, unfaded_model);
  float total = 0;
  for (int k = 0; k < length(list.targets); ++k) {
    // A long lag needs a true delay near an end of the range, so it causes fewer timing slips than
    // its bound suggests.
    total += plan.target_weights[k] =
        ((1 - unfaded_target_share) * plan.target_weights[k] +
         unfaded_target_share * unfaded.target_weights[k]) *
        std::sqrt(static_cast<float>(intervals_with_room(list.targets[k], model)));
  }
  for (float& weight : plan.target_weights) weight /= total;
  for (int k = 0; k < length(plan.tilt_weights); ++k)
    plan.tilt_weights[k] += unfaded_tilt_share * (unfaded.tilt_weights[k] - plan.tilt_weights[k]);
  return plan;
}

}  // namespace syncbound::detail
