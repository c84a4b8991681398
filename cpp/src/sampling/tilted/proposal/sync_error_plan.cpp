// In this file, `rarity` is roughly -log of the probability of the rarest event that matters. A
// Gaussian variable is that rare at sqrt(2 rarity) standard deviations.
#include "sampling/tilted/proposal/sync_error_plan.hpp"

#include <algorithm>

#include "sampling/tilted/proposal/error_cost.hpp"

namespace syncbound::detail {
namespace {

constexpr double min_planned_rarity = 8;  // The top timing level is at 4 deviations or more.

// The candidate delays for the timing levels are a fifth of an octave apart. They run from a little
// over a symbol down to a thousandth of that, or until the template overlaps the true template so
// much that single precision cannot tell the two apart.
constexpr double max_level_delay = 1.2;
constexpr int level_delays_per_octave = 5;
constexpr int level_delay_octaves = 10;
constexpr double max_level_overlap = 0.999;

// The more windows the metric sums, the narrower a competitor's peak is. From this many windows on,
// the competing delays for timing slips are twice as dense.
constexpr int windows_for_dense_slips = 4;

// The packet is lost once the farthest data symbol has rotated by this many cycles.
constexpr double fatal_rotation = 0.6;
// The width of the pilots' main lobe in frequency, multiplied by the spread of their positions. A
// template that is this far off overlaps the true template by 0.3.
constexpr double main_lobe_width = 0.25;
// This spread, in symbols, stands in for a single pilot, which cannot measure a CFO.
constexpr double min_pilot_spread = 0.1;

// For Gaussian timing errors, the levels' shifts are evenly spaced up to the rarest error that
// matters. One more component aims at the likeliest error to lose a packet that has not faded.
void plan_gaussian_timing(const TiltedPoint& point, double rarity, Proposal& proposal) {
  const double deviation = point.model.timing_std;
  const double top = std::min(std::sqrt(2 * rarity), 1 / deviation + 1);
  for (int level = 0; level < timing_levels; ++level) {
    proposal.components[component_timing + level].timing_shift =
        static_cast<float>(top * (level + 1) / timing_levels);
  }
  const auto log_risk = [&](int step) {
    return proposal.log_timing_costs[step] - square(error_at_step(step) / deviation) / 2;
  };
  int best = 1;
  for (int step = 2; step < error_cost_steps; ++step)
    best = log_risk(step) > log_risk(best) ? step : best;
  proposal.components[component_timing_error].timing_shift =
      static_cast<float>(std::min(error_at_step(best) / deviation, 2 * top));
}

// Returns the overlap of the true unit template with the unit template `delay` samples later, at
// the fractional delay where the two are hardest to tell apart.
double largest_template_overlap(const Ambiguity& ambiguity, double delay) {
  double overlap = 0;
  for (const double truth : {0.0, 0.25, 0.5, 0.75}) {
    const double energies = ambiguity.energy(truth) * ambiguity.energy(std::fmod(truth + delay, 1));
    overlap = std::max(
        overlap, std::abs(ambiguity.overlap_between(truth + delay, truth)) / std::sqrt(energies));
  }
  return overlap;
}

// Chooses the delays that the timing levels aim at. The noise that gives them the true metric is
// evenly spaced in standard deviations, up to the rarest noise that matters.
void plan_timing_levels(const TiltedPoint& point, double rarity, Design& design) {
  std::vector<std::pair<double, double>> candidates;  // deviations and delay, both increasing
  const double longest =
      std::min<double>(max_level_delay * point.model.upsampling, 2 * point.model.intervals);
  double deviations = 0;  // After the loop, these are the deviations of the longest delay.
  for (int step = level_delay_octaves * level_delays_per_octave; step >= 0; --step) {
    const double delay = longest * std::exp2(-step / double{level_delays_per_octave});
    const double overlap = largest_template_overlap(point.tables->ambiguity(), delay);
    deviations = std::sqrt(design.failure_energy * std::max(1 - overlap, 0.0));
    if (overlap < max_level_overlap && (candidates.empty() || deviations > candidates.back().first))
      candidates.emplace_back(deviations, delay);
  }
  if (candidates.empty()) candidates.emplace_back(0, longest);
  const double top = std::min(candidates.back().first, std::sqrt(2 * rarity));

  // If the overlap rises again towards a whole symbol, so does the probability of that error, and
  // the last level aims at it.
  Component* levels = design.proposal.components + component_timing;
  int count = timing_levels;
  if (deviations < top) levels[--count].timing_shift = static_cast<float>(point.model.upsampling);
  for (int level = 0; level < count; ++level) {
    const std::pair wanted(top * (level + 1) / count, 0.0);
    levels[level].timing_shift = static_cast<float>(
        std::lower_bound(candidates.begin(), candidates.end() - 1, wanted)->second);
  }
}

// The near delays run from the smallest harmful error up to a symbol, or to the whole delay range.
void plan_competing_delays(const GroupModel& model, Design& design) {
  Proposal& proposal = design.proposal;
  const double longest = std::min(model.intervals, model.upsampling);
  const double shortest = std::min(
      smallest_harmful_error(proposal.log_timing_costs, design) * model.upsampling, longest);
  for (int k = 0; k < near_delay_count; ++k)
    proposal.near_delays[k] =
        static_cast<float>(aimed_error(shortest, longest, k, near_delay_count));
  const float slips_per_symbol = model.blocks * model.antennas >= windows_for_dense_slips ? 4 : 2;
  proposal.slip_spacing = static_cast<float>(model.upsampling) / slips_per_symbol;
}

void plan_frequency_errors(const TiltedPoint& point, double rarity, Design& design,
                           Workers& workers) {
  const Ambiguity& ambiguity = point.tables->ambiguity();
  Proposal& proposal = design.proposal;
  const double width = 2.0 * point.model.frequency.max_offset;
  const int block_length = point.link.blocklength / point.link.blocks;
  const double farthest = std::max(ambiguity.centre(), block_length - ambiguity.centre());
  const double fatal_cfo = std::min(width, fatal_rotation / farthest);
  proposal.fatal_cfo = static_cast<float>(fatal_cfo);
  const auto with_residual_cfo = [&](double amplitude, double error) -> Block {
    const Complex overlap = ambiguity.frequency_overlap(error * fatal_cfo);
    return {amplitude * std::abs(overlap), std::polar(amplitude, -std::arg(overlap)), 0,
            error * fatal_cfo};
  };
  find_error_costs(point, design, with_residual_cfo, workers, proposal.log_cfo_costs);

  // A competitor with an equal metric pulls the estimate halfway to itself, as long as it lies in
  // the main lobe.
  const double spread = std::max(ambiguity.spread(), min_pilot_spread);
  const double main_lobe = main_lobe_width / spread;
  const double smallest = smallest_harmful_error(proposal.log_cfo_costs, design);
  for (int k = 0; k < near_cfo_count; ++k) {
    const double error = fatal_cfo * aimed_error(smallest, 1, k, near_cfo_count);
    proposal.near_cfo_errors[k] = static_cast<float>(error);
    proposal.near_cfo_shifts[k] = static_cast<float>(std::clamp(main_lobe, error, 2 * error));
  }
  // In the main lobe, an equal metric at a frequency shift needs noise of
  // pi * spread * shift * sqrt(2 * energy) standard deviations.
  const double top =
      std::min({std::sqrt(rarity / design.failure_energy) / (pi * spread), main_lobe, 2 * width});
  for (int level = 0; level < timing_levels; ++level) {
    proposal.components[component_timing + level].frequency_shift =
        static_cast<float>(top * (level + 1) / timing_levels);
  }
}

}  // namespace

void plan_sync_errors(const TiltedPoint& point, Design& design, Workers& workers) {
  if (!point.has_gaussian_timing() && !point.estimates_timing()) return;
  const double rarity = std::max(-design.log_value, min_planned_rarity);
  const auto with_timing_error = [](double amplitude, double error) -> Block {
    return {amplitude, amplitude, error};
  };
  find_error_costs(point, design, with_timing_error, workers, design.proposal.log_timing_costs);
  if (point.has_gaussian_timing()) {
    plan_gaussian_timing(point, rarity, design.proposal);
    return;
  }
  plan_timing_levels(point, rarity, design);
  plan_competing_delays(point.model, design);
  if (point.model.frequency.estimated) plan_frequency_errors(point, rarity, design, workers);
}

}  // namespace syncbound::detail
