#include "sampling/tilted/proposal/delay_distribution.hpp"

#include <algorithm>
#include <numeric>

namespace syncbound::detail {
namespace {

// Beside the false locks that the trial runs saw, the plan counts as this share of the failures.
constexpr double planned_failure_share = 0.02;

// The delays that leave room for a target get a share of the draws. It is this multiple of the
// share of the draws that tilt the data, within limits. A pool also needs ordinary blocks, so its
// upper limit is lower.
constexpr double room_share_per_data_tilt = 1.5;
constexpr double min_room_share = 0.2;
constexpr double max_room_share = 0.6;
constexpr double max_room_share_in_pool = 0.35;

// Moves up to half of the planned weight to the targets that caused failures in the trial runs.
std::vector<float> adapted_target_weights(std::vector<float> weights,
                                          const std::vector<double>& failures) {
  const double seen = std::accumulate(failures.begin(), failures.end(), 0.0);
  for (int k = 0; k < std::min(length(weights), length(failures)); ++k) {
    const double planned = weights[k];
    const double observed =
        (failures[k] + planned_failure_share * planned) / (seen + planned_failure_share);
    weights[k] = static_cast<float>((planned + observed) / 2);
  }
  return weights;
}

// Returns the density of the delays that leave room for the targets, divided by the uniform
// density, in each sample interval.
std::vector<double> density_with_room(const TiltedPoint& point,
                                      const std::vector<float>& target_weights) {
  const double range = point.tables->delay_range();
  std::vector<double> density(point.model.intervals);
  for (int k = 0; k < length(target_weights); ++k) {
    const DataTarget& target = point.targets->targets[k];
    const int room = intervals_with_room(target, point.model);
    const int first = target.delay > 0 ? 0 : point.model.intervals - room;
    for (int interval = first; interval < first + room; ++interval)
      density[interval] += target_weights[k] * range / std::min<double>(room, range);
  }
  return density;
}

double share_with_room(const TiltedPoint& point, const Proposal& proposal) {
  const double data_tilts = proposal.components[component_false_lock].weight +
                            proposal.components[component_slip].weight +
                            proposal.components[component_timing_error].weight;
  return std::clamp(room_share_per_data_tilt * data_tilts, min_room_share,
                    point.pooled() ? max_room_share_in_pool : max_room_share);
}

}  // namespace

DelayDistribution::DelayDistribution(const TiltedPoint& point, const Design& design) {
  if (!point.estimates_timing()) return;
  target_weights_ = adapted_target_weights(point.false_lock.target_weights, design.target_failures);
  const double share = target_weights_.empty() ? 0 : share_with_room(point, design.proposal);
  const double range = point.tables->delay_range();
  std::vector<double> densities = density_with_room(point, target_weights_);
  cumulative_.resize(densities.size());
  log_weights_.resize(densities.size());
  double total = 0;
  for (int interval = 0; interval < length(densities); ++interval) {
    densities[interval] = 1 - share + share * densities[interval];
    // The delay may only reach a part of the last interval.
    cumulative_[interval] = total += densities[interval] * std::min(range - interval, 1.0) / range;
  }
  for (int interval = 0; interval < length(densities); ++interval) {
    cumulative_[interval] /= total;
    log_weights_[interval] = static_cast<float>(std::log(total / densities[interval]));
  }
}

int DelayDistribution::interval_at(double quantile) const {
  return static_cast<int>(std::lower_bound(cumulative_.begin(), cumulative_.end() - 1, quantile) -
                          cumulative_.begin());
}

}  // namespace syncbound::detail
