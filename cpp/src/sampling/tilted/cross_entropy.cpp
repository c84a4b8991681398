#include "sampling/tilted/cross_entropy.hpp"

#include <algorithm>
#include <numeric>

#include "sampling/tilted/elite_sample.hpp"
#include "sampling/tilted/pool_tilts.hpp"
#include "sampling/tilted/proposal/gain_distributions.hpp"
#include "sampling/tilted/proposal/sync_error_plan.hpp"

namespace syncbound::detail {
namespace {

using ComponentShares = std::array<double, component_count>;

// These weights are added to the components' shares of the failures. The first gives every
// component about 100 packets of a short measurement.
constexpr double min_component_weight = 0.025;
constexpr double extra_fitted_weight = 0.05;
// In a pool, a timing slip of a strong block needs rare data in that one block.
constexpr double extra_pooled_false_lock_weight = 0.08;
// In a pool, each block has its own chance of every component. So beyond this many groups, the
// minimum weight shrinks in proportion.
constexpr double max_groups_at_full_weight = 3;

// Before any trial run, these stand for the shares of the fitted component and of each of the
// components for synchronization errors.
constexpr double initial_fitted_share = 0.3;
constexpr double initial_component_share = 0.07;
// At a high SNR most failures are fades, so the first guess at their pilot energy is at most this.
constexpr double max_initial_failure_energy = 100;

// The error of a fitted gain distribution counts once for each block of a packet. So the fit uses
// one block for each packet of the trial run, for every 8 blocks in a packet. The limits keep the
// fit's noise and its time in check.
constexpr double packet_blocks_per_fitted_block = 8;
constexpr double min_fitted_blocks_per_packet = 0.5;
constexpr double max_fitted_blocks_per_packet = 4;
constexpr double min_fitted_blocks = 384;
constexpr double max_fitted_blocks = 8192;

// A timing error of more symbols than this counts as a timing slip. It is put down to a data target
// whose delay is within the tolerance.
constexpr double min_slip_error = 0.75;
constexpr double slip_target_tolerance = 0.6;

constexpr double max_pool_rarity = 700;  // This many nats is the range of a double.

bool is_timing_level(int index) {
  return index >= component_timing && index < component_timing + timing_levels;
}

bool component_applies(const TiltedPoint& point, int index) {
  const FrequencyModel& frequency = point.model.frequency;
  if (is_timing_level(index) || index == component_timing_error)
    return point.estimates_timing() || point.has_gaussian_timing();
  switch (index) {
    case component_fitted:
      return !point.has_many_blocks();
    case component_false_lock:
      return !point.targets->targets.empty();
    case component_slip:
      return point.can_slip();
    case component_peak_shift:
      return point.estimates_timing() && point.model.search_end > 0;
    case component_residual_cfo:
      return frequency.estimated;
    case component_sidelobe:
      return frequency.grid_rows > 1 || frequency.sidelobe_count > 0;
    default:
      return true;
  }
}

// Sets the components' weights, given their shares of the failures.
void set_component_weights(const TiltedPoint& point, ComponentShares weights, Design& design) {
  // The fitted component takes over the failures that the plain component found, and half of those
  // that the defensive component found.
  weights[component_defensive] /= 2;
  weights[component_fitted] += std::exchange(weights[component_plain], 0) +
                               weights[component_defensive] + extra_fitted_weight;
  if (point.pooled()) weights[component_false_lock] += extra_pooled_false_lock_weight;
  if (point.has_many_blocks()) {
    weights[component_plain] = std::exchange(weights[component_fitted], 0) +
                               std::exchange(weights[component_defensive], 0);
  }
  const double scale = std::min(1.0, max_groups_at_full_weight / point.groups());
  for (int index = 0; index < component_count; ++index) {
    const bool explores =
        index == component_defensive || (index >= gain_components && index != component_plain);
    weights[index] += scale * (min_component_weight + (explores ? design.exploration : 0));
    if (!component_applies(point, index) || design.left_out[index]) weights[index] = 0;
  }
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (int index = 0; index < component_count; ++index)
    design.proposal.components[index].weight = static_cast<float>(weights[index] / total);
}

std::vector<double> uniform_histogram() {
  std::vector<double> shares(histogram_bins);
  for (int bin = 0; bin < histogram_bins; ++bin)
    shares[bin] = histogram_edges[bin + 1] - histogram_edges[bin];
  return shares;
}

std::vector<double> prior_direction_shares(const GroupModel& model) {
  std::vector<double> prior(direction_count, model.frequency.estimated ? 1.0 / direction_count : 0);
  if (!model.frequency.estimated) prior[direction_delay] = 1;
  return prior;
}

void store_shares(const std::vector<double>& shares, float* stored) {
  std::copy(shares.begin(), shares.end(), stored);
}

// A component learns from the failures that it would have drawn. The fitted component also learns
// from the failures that the plain and the defensive component found.
double fitting_responsibility(int index, const EliteGroup& group) {
  if (index != component_fitted) return group.record(index);
  return group.record(index) + group.record(component_plain) + group.record(component_defensive);
}

// `packets` is the number of the trial run's packets that the component has to learn from.
void fit_component(const TiltedPoint& point, const EliteSample& elite, int index, double packets,
                   Component& component) {
  const bool with_prior = point.pooled() || (index > component_fitted && index < gain_components);
  const std::vector<double> weights = elite.weights_for(
      [&](const EliteGroup& group) { return fitting_responsibility(index, group); }, with_prior);
  if (index < gain_components) {
    // The last timing level and the false locks aim at errors that do more damage in a stronger
    // block.
    const bool strong_blocks = point.pooled() && index >= component_timing + timing_levels - 1;
    const double blocks =
        packets * std::clamp(point.link.blocks / packet_blocks_per_fitted_block,
                             min_fitted_blocks_per_packet, max_fitted_blocks_per_packet);
    const auto count = static_cast<int>(std::clamp(blocks, min_fitted_blocks, max_fitted_blocks));
    set_fitted_distributions(point, elite.resample(weights, count), strong_blocks, component);
  }
  if (!point.estimates_timing()) return;
  const auto fit_histogram = [&](RecordRow row, const std::vector<double>& prior, float* shares) {
    store_shares(elite.histogram(weights, prior, row), shares);
  };
  const FrequencyModel& frequency = point.model.frequency;
  fit_histogram(record_delay_bin, uniform_histogram(), component.delay_histogram);
  if (frequency.max_offset > 0)
    fit_histogram(record_cfo_bin, uniform_histogram(), component.cfo_histogram);
  if (frequency.estimated && is_timing_level(index))
    fit_histogram(record_direction, prior_direction_shares(point.model),
                  component.direction_shares);
}

// Returns the data target that explains a group's timing error, or -1. For a timing slip, the data
// must resemble the target. A smaller error lies halfway to the target that pulled the estimate.
int target_behind_error(const TiltedPoint& point, const EliteGroup& group) {
  const std::vector<DataTarget>& targets = point.targets->targets;
  const auto lag = [&](int k) { return double{targets[k].delay} / point.model.upsampling; };
  const double error = group.timing_error;
  const auto likeliest = static_cast<int>(group.record(record_target));
  if (std::abs(error) > min_slip_error)
    return std::abs(error - lag(likeliest)) < slip_target_tolerance ? likeliest : -1;
  int nearest = -1;
  for (int k = 0; k < length(targets); ++k) {
    if (std::abs(lag(k)) > 1 || lag(k) * error <= 0 || targets[k].row != 0) continue;
    if (nearest < 0 || std::abs(lag(k) - 2 * error) < std::abs(lag(nearest) - 2 * error))
      nearest = k;
  }
  return nearest;
}

// This is a running average, in which each trial run halves the weight of the earlier runs.
void update_target_failures(const TiltedPoint& point, const EliteSample& elite,
                            std::vector<double>& failures) {
  failures.resize(point.targets->targets.size());
  if (failures.empty()) return;
  for (double& weight : failures) weight /= 2;
  for (const EliteGroup& group : elite.groups()) {
    const int target = target_behind_error(point, group);
    if (target < 0) continue;
    double share = 0;
    for (const int index : data_tilting_components) share += group.record(index);
    failures[target] += group.weight * share / 2;
  }
}

// Returns the geometric mean over the failed groups of 1 + their received pilot energy.
double typical_failure_energy(const GroupModel& model, const EliteSample& elite) {
  const double amplitude = double{model.root_snr} * model.pilot_norm;
  const double log_sum = elite.sum([&](const EliteGroup& group) {
    double energy = 1;
    for (int block = 0; block < model.blocks; ++block)
      energy += square(amplitude * group.feature(block, feature_norm));
    return std::log(energy);
  });
  return std::exp(log_sum / elite.sum([](const EliteGroup&) { return 1; }));
}

}  // namespace

Design initial_design(const TiltedPoint& point, double s, const ComponentSet& left_out) {
  Design design;
  design.s = s;
  design.left_out = left_out;
  for (int index = 0; index < component_count; ++index) {
    Component& component = design.proposal.components[index];
    store_shares(uniform_histogram(), component.delay_histogram);
    store_shares(uniform_histogram(), component.cfo_histogram);
    store_shares(prior_direction_shares(point.model), component.direction_shares);
    if (index < gain_components) set_defensive_distributions(point, s, component);
  }
  design.pool_zeta =
      std::min(design.pool_zeta, point.link.blocks * point.link.antennas / point.bound.threshold);
  design.failure_energy =
      std::min(square(point.model.root_snr * point.model.pilot_norm), max_initial_failure_energy);
  design.pool_tilts = initial_pool_tilts(point);
  ComponentShares shares{};
  std::fill(shares.begin() + component_timing, shares.begin() + component_plain,
            initial_component_share);
  shares[component_fitted] = initial_fitted_share;
  set_component_weights(point, shares, design);
  return design;
}

void complete_design(const TiltedPoint& point, Design& design, Workers& workers) {
  set_defensive_distributions(point, design.s, design.proposal.components[component_defensive]);
  plan_sync_errors(point, design, workers);
  design.pool_tilts.rarity = static_cast<float>(std::min(-design.log_value, max_pool_rarity));
}

void update_design(const TiltedPoint& point, const TiltedTrial& trial, Design& design,
                   Workers& workers) {
  const EliteSample elite(point, trial, decisive_cumulant(design));
  ComponentShares shares{};
  for (int index = 0; index < component_count; ++index)
    shares[index] = elite.sum([index](const EliteGroup& group) { return group.record(index); });
  // All components but the defensive and the plain one are fitted, each as a task of its own.
  workers.run(component_plain - component_fitted, [&](std::int64_t task, int /*worker*/) {
    const int index = component_fitted + static_cast<int>(task);
    Component& component = design.proposal.components[index];
    if (component.weight == 0) return;
    const double packets = (index == component_fitted ? 1 : shares[index]) * trial.size();
    fit_component(point, elite, index, packets, component);
  });
  design.exploration /= 2;
  set_component_weights(point, shares, design);
  if (point.estimates_timing()) {
    update_target_failures(point, elite, design.target_failures);
    design.failure_energy = typical_failure_energy(point.model, elite);
  }
  if (point.pooled()) update_pool_tilt_weights(trial, design.pool_tilts);
  design.failure_zeta = 0;
  for (int packet = 0; packet < trial.size(); ++packet)
    design.failure_zeta += trial.weights[packet] * std::clamp(trial.zetas[packet], 0.0, 1.0);
  design.log_value = trial.rough.log_value;
}

}  // namespace syncbound::detail
