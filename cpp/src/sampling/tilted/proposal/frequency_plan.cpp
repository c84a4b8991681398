#include "sampling/tilted/proposal/frequency_plan.hpp"

#include <algorithm>

#include "sampling/tilted/proposal/error_cost.hpp"

namespace syncbound::detail {
namespace {

constexpr double fatal_cycles = 0.6;  // by which the farthest data can turn before all is lost
constexpr double lobe_width = 0.25;   // times the pilots' spread: a template there overlaps by 0.3
constexpr double least_spread = 0.1;  // places, for a single pilot, which hears no offset

}  // namespace

void plan_frequency(const TiltedPoint& point, double rarity, Design& design, Workers& workers) {
  const Ambiguity& ambiguity = point.tables->ambiguity();
  Proposal& proposal = design.proposal;
  const double width = 2.0 * point.model.frequency.limit;
  const int indices = point.link.blocklength / point.link.blocks;
  const double farthest = std::max(ambiguity.centre(), indices - ambiguity.centre());
  const double severe = std::min(width, fatal_cycles / farthest);
  proposal.severe_turn = static_cast<float>(severe);
  const auto turned = [&](double amplitude, double part) -> Block {
    const Complex overlap = ambiguity.frequency_overlap(part * severe);
    return {amplitude * std::abs(overlap), std::polar(amplitude, -std::arg(overlap)), 0,
            part * severe};
  };
  find_severities(point, design, turned, workers, proposal.log_turn_severities);

  // A rival that ties draws the estimate half the way to it, as long as the two share a lobe.
  const double spread = std::max(ambiguity.spread(), least_spread);
  const double least = least_harmful(proposal.log_turn_severities, design);
  for (int k = 0; k < near_turns; ++k) {
    const double error = severe * near_error(least, 1, k, near_turns);
    proposal.turn_errors[k] = static_cast<float>(error);
    proposal.turn_shifts[k] = static_cast<float>(std::clamp(lobe_width / spread, error, 2 * error));
  }
  // Within the lobe, a tie at a shift is pi * spread * shift * sqrt(2 strength) deviations away.
  const double top = std::min(
      {std::sqrt(rarity / design.strength) / (pi * spread), lobe_width / spread, 2 * width});
  for (int level = 0; level < timing_levels; ++level)
    proposal.components[component_timing + level].turn =
        static_cast<float>(top * (level + 1) / timing_levels);
}

}  // namespace syncbound::detail
