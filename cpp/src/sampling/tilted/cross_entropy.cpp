#include "sampling/tilted/cross_entropy.hpp"

#include <algorithm>
#include <numeric>

#include "sampling/tilted/elite_sample.hpp"
#include "sampling/tilted/pool_tilts.hpp"
#include "sampling/tilted/proposal/mixture_tables.hpp"
#include "sampling/tilted/proposal/timing_plan.hpp"

namespace syncbound::detail {
namespace {

using Member = EliteSample::Member;
using Shares = std::array<double, component_count>;

// Weights that are added to the components' shares of the failures. The least gives each 100 of a
// short measurement's packets.
constexpr double least_weight = 0.025;
constexpr double fitted_weight = 0.05;
constexpr double pooled_false_lock_weight = 0.08;  // A strong slip needs rare data in one block.
constexpr double groups_at_full_weight = 3;  // In a pool, every block gets its own chance at them.

// Before any trial: the shares of the fitted laws and of each other component.
constexpr double first_fitted_share = 0.3;
constexpr double first_share = 0.07;
constexpr double first_strength = 100;  // At most this, as failures at a high SNR are mostly fades.

// A law is fitted to a trial's size in blocks for each 8 of a packet, as its error counts once for
// each. These limits keep the fit's noise and its time in check.
constexpr double blocks_a_trial_size = 8;
constexpr double least_fitted_blocks = 384;
constexpr double most_fitted_blocks = 8192;

constexpr double least_slip = 0.75;  // symbols: from here on, an error counts towards a whole lag
constexpr double slip_tolerance = 0.6;  // symbols from a whole lag, within which an error is at it
constexpr double most_rarity = 700;     // nats: the range of a double

bool is_timing(int index) { return index >= component_timing && index < component_false_lock; }

bool applies(const TiltedPoint& point, int index) {
  const bool timed =
      point.estimates_timing() || point.model.knowledge == Knowledge::gaussian_timing;
  if (index == component_fitted) return !point.interleaved();
  if (is_timing(index) || index == component_timing_error) return timed;
  if (index == component_false_lock) return !point.targets->targets.empty();
  if (index == component_residual_cfo) return point.model.frequency.estimated;
  if (index == component_sidelobe)
    return point.model.frequency.grid_rows > 1 || point.model.frequency.lobe_count > 0;
  if (index == component_peak_shift) return point.estimates_timing() && point.model.search_end > 0;
  return index != component_slip || point.can_slip();
}

void set_weights(const TiltedPoint& point, Shares weights, Design& design) {
  // The fitted laws take over what the fixed ones found.
  weights[component_defensive] /= 2;
  weights[component_fitted] +=
      std::exchange(weights[component_plain], 0) + weights[component_defensive] + fitted_weight;
  if (point.groups() > 1) weights[component_false_lock] += pooled_false_lock_weight;
  if (point.interleaved())
    weights[component_plain] = std::exchange(weights[component_fitted], 0) +
                               std::exchange(weights[component_defensive], 0);
  const double scale = std::min(1.0, groups_at_full_weight / point.groups());
  for (int index = 0; index < component_count; ++index) {
    const bool searches =
        index == component_defensive || (index >= component_slip && index != component_plain);
    weights[index] += scale * (least_weight + (searches ? design.exploration : 0));
    if (!applies(point, index) || design.left_out[index]) weights[index] = 0;
  }
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (int index = 0; index < component_count; ++index)
    design.proposal.components[index].weight = static_cast<float>(weights[index] / total);
}

std::vector<double> uniform_fractions() {
  std::vector<double> shares(fraction_bins);
  for (int bin = 0; bin < fraction_bins; ++bin)
    shares[bin] = fraction_edges[bin + 1] - fraction_edges[bin];
  return shares;
}

std::vector<double> prior_directions(const GroupModel& model) {
  std::vector<double> prior(direction_count, model.frequency.estimated ? 1.0 / direction_count : 0);
  if (!model.frequency.estimated) prior[direction_delay] = 1;
  return prior;
}

// A component learns from the failures that it would have drawn. The fitted laws also learn from
// those that the fixed ones found.
double responsibility(int index, const Member& member) {
  if (index != component_fitted) return member.record(index);
  return member.record(index) + member.record(component_plain) + member.record(component_defensive);
}

void fit_component(const TiltedPoint& point, const EliteSample& elite, int index, double packets,
                   Proposal& proposal) {
  Component& component = proposal.components[index];
  const std::vector<double> weights =
      elite.weights_for([&](const Member& member) { return responsibility(index, member); },
                        point.groups() > 1 || (index > component_fitted && index < law_components));
  if (index < law_components) {
    // The last timing level and the look-alikes aim at errors that do the more damage, the stronger
    // the block.
    const bool strong = point.groups() > 1 && index >= component_false_lock - 1;
    const double blocks = packets * std::clamp(point.link.blocks / blocks_a_trial_size, 0.5, 4.0);
    const auto count =
        static_cast<int>(std::clamp(blocks, least_fitted_blocks, most_fitted_blocks));
    fit_laws(point, elite.resample(weights, count), strong, component);
  }
  if (!point.estimates_timing()) return;
  const auto fit = [&](Record row, const std::vector<double>& prior, float* shares) {
    const std::vector<double> found =
        elite.histogram(weights, prior, [row](const Member& one) { return one.record(row); });
    std::copy(found.begin(), found.end(), shares);
  };
  const FrequencyModel& range = point.model.frequency;
  fit(record_fraction_bin, uniform_fractions(), component.fractions);
  if (range.limit > 0) fit(record_offset_bin, uniform_fractions(), component.offsets);
  if (range.estimated && is_timing(index))
    fit(record_direction, prior_directions(point.model), component.directions);
}

// The target that explains a failure's timing error, or -1. For a slip, the data must resemble it.
// Any smaller error is half the way to the rival that dragged it.
int cause_of(const TiltedPoint& point, const Member& member) {
  const std::vector<DataTarget>& targets = point.targets->targets;
  const auto lag = [&](int k) { return double{targets[k].samples} / point.model.upsampling; };
  const double error = member.timing_error;
  const auto likeliest = static_cast<int>(member.record(record_target));
  if (std::abs(error) > least_slip)
    return std::abs(error - lag(likeliest)) < slip_tolerance ? likeliest : -1;
  int nearest = -1;
  for (int k = 0; k < length(targets); ++k) {
    if (std::abs(lag(k)) > 1 || lag(k) * error <= 0 || targets[k].row != 0) continue;
    if (nearest < 0 || std::abs(lag(k) - 2 * error) < std::abs(lag(nearest) - 2 * error))
      nearest = k;
  }
  return nearest;
}

void fit_targets(const TiltedPoint& point, const EliteSample& elite, Design& design) {
  // Earlier trials' slips still count, at half the weight each.
  design.imitated.resize(point.targets->targets.size());
  for (double& weight : design.imitated) weight /= 2;
  if (design.imitated.empty()) return;
  for (const Member& member : elite.members()) {
    const int target = cause_of(point, member);
    if (target < 0) continue;
    double share = 0;
    for (const int index :
         {component_false_lock, component_slip, component_timing_error, component_peak_shift})
      share += member.record(index);
    design.imitated[target] += member.weight * share / 2;
  }
}

// The geometric mean of the pilots' received energy.
double typical_strength(const GroupModel& model, const EliteSample& elite) {
  const double amplitude = double{model.root_snr} * model.root_pilots;
  const double log_sum = elite.sum([&](const Member& member) {
    double energy = 1;
    for (int block = 0; block < model.blocks; ++block)
      energy += square(amplitude * member.feature(block, feature_norm));
    return std::log(energy);
  });
  return std::exp(log_sum / elite.sum([](const Member&) { return 1; }));
}

}  // namespace

Design first_design(const TiltedPoint& point, double s, const ComponentSet& left_out) {
  Design design;
  design.s = s;
  design.left_out = left_out;
  for (int index = 0; index < component_count; ++index) {
    Component& component = design.proposal.components[index];
    const auto set = [](const std::vector<double>& prior, float* shares) {
      std::copy(prior.begin(), prior.end(), shares);
    };
    set(uniform_fractions(), component.fractions);
    set(uniform_fractions(), component.offsets);
    set(prior_directions(point.model), component.directions);
    if (index < law_components) set_defensive_laws(point, s, component);
  }
  design.zeta =
      std::min(design.zeta, point.link.blocks * point.link.antennas / point.bound.threshold);
  design.strength =
      std::min(square(point.model.root_snr * point.model.root_pilots), first_strength);
  design.tilts = first_pool_tilts(point);
  Shares shares{};
  std::fill(shares.begin() + component_timing, shares.begin() + component_plain, first_share);
  shares[component_fitted] = first_fitted_share;
  set_weights(point, shares, design);
  return design;
}

void complete_design(const TiltedPoint& point, Design& design, Workers& workers) {
  set_defensive_laws(point, design.s, design.proposal.components[component_defensive]);
  plan_timing(point, design, workers);
  design.tilts.rarity = static_cast<float>(std::min(-design.log_value, most_rarity));
}

void update_design(const TiltedPoint& point, const TiltedTrial& trial, Design& design,
                   Workers& workers) {
  const EliteSample elite(point, trial, decisive_cumulant(design));
  Shares shares{};
  for (int index = 0; index < component_count; ++index)
    shares[index] = elite.sum([index](const Member& member) { return member.record(index); });
  workers.run(component_plain - component_fitted, [&](std::int64_t task, int /*worker*/) {
    const int index = component_fitted + static_cast<int>(task);
    if (design.proposal.components[index].weight == 0) return;
    const double packets = (index == component_fitted ? 1 : shares[index]) * trial.size();
    fit_component(point, elite, index, packets, design.proposal);
  });
  design.exploration /= 2;
  set_weights(point, shares, design);
  if (point.estimates_timing()) {
    fit_targets(point, elite, design);
    design.strength = typical_strength(point.model, elite);
  }
  if (point.groups() > 1) update_pool_tilts(trial, design.tilts);
  design.guess = 0;
  for (int packet = 0; packet < trial.size(); ++packet)
    design.guess += trial.weights[packet] * std::clamp(trial.zetas[packet], 0.0, 1.0);
  design.log_value = trial.rough.log_value;
}

}  // namespace syncbound::detail
