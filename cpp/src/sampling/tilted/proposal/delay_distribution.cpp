#include "sampling/tilted/proposal/delay_distribution.hpp"

#include <algorithm>
#include <numeric>

namespace syncbound::detail {
namespace {

// The planned targets count as this part of the failures, beside those that were seen.
constexpr double prior_slips = 0.02;

// Delays with room get this many times the share of the draws that pull data, within limits. A pool
// needs its ordinary blocks too, and has the lower limit.
constexpr double roomy_a_pulled_draw = 1.5;
constexpr double least_roomy = 0.2;
constexpr double most_roomy = 0.6;
constexpr double most_roomy_in_pool = 0.35;

}  // namespace

DelayLaw::DelayLaw(const TiltedPoint& point, const Design& design) {
  if (!point.estimates_timing()) return;
  const GroupModel& model = point.model;
  target_weights_ = point.false_lock.target_weights;
  // The planned targets give way to those that were seen, by at most a half.
  const double seen = std::accumulate(design.imitated.begin(), design.imitated.end(), 0.0);
  for (int k = 0; k < std::min(length(target_weights_), length(design.imitated)); ++k) {
    const double planned = target_weights_[k];
    target_weights_[k] = static_cast<float>(
        (planned + (design.imitated[k] + prior_slips * planned) / (seen + prior_slips)) / 2);
  }

  const double range = point.tables->delay_range();
  std::vector<double> roomy(model.intervals);  // the density of the delays that suit the targets
  for (int k = 0; k < length(target_weights_); ++k) {
    const DataTarget& target = point.targets->targets[k];
    const int room = room_for(target, model);
    const int first = target.samples > 0 ? 0 : model.intervals - room;
    for (int q = first; q < first + room; ++q)
      roomy[q] += target_weights_[k] * range / std::min<double>(room, range);
  }
  const Component* components = design.proposal.components;
  const double pulled = components[component_false_lock].weight +
                        components[component_slip].weight +
                        components[component_timing_error].weight;
  const double skew = target_weights_.empty()
                          ? 0
                          : std::clamp(roomy_a_pulled_draw * pulled, least_roomy,
                                       point.groups() > 1 ? most_roomy_in_pool : most_roomy);

  std::vector<double> densities;
  cumulative_.clear();
  log_weights_.clear();
  double total = 0;
  for (int q = 0; q < model.intervals; ++q) {
    densities.push_back(1 - skew + skew * roomy[q]);
    cumulative_.push_back(total += densities[q] * std::min(range - q, 1.0) / range);
  }
  for (int q = 0; q < model.intervals; ++q) {
    cumulative_[q] /= total;
    log_weights_.push_back(static_cast<float>(std::log(total / densities[q])));
  }
}

int DelayLaw::interval_at(double quantile) const {
  return static_cast<int>(std::lower_bound(cumulative_.begin(), cumulative_.end() - 1, quantile) -
                          cumulative_.begin());
}

}  // namespace syncbound::detail
