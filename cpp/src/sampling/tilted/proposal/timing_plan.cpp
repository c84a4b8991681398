#include "sampling/tilted/proposal/timing_plan.hpp"

#include <algorithm>

#include "sampling/tilted/proposal/error_cost.hpp"
#include "sampling/tilted/proposal/frequency_plan.hpp"

namespace syncbound::detail {
namespace {

constexpr double least_rarity = 8;  // nats: the top level is at 4 deviations or more

// A tie is tried at offsets a fifth of an octave apart, from a little over a symbol down to a
// thousandth of that, or to where single precision cannot tell the two templates apart.
constexpr double longest_tie = 1.2;
constexpr int ties_an_octave = 5;
constexpr int tie_octaves = 10;
constexpr double most_overlap = 0.999;

constexpr int terms_for_fine_grid = 4;  // of the metric: the more, the narrower a rival's lobe

// Shifts that are evenly spaced up to the rarest error that matters; and for packets that have not
// faded, the likeliest error to lose them.
void plan_gaussian(const TiltedPoint& point, double rarity, Proposal& proposal) {
  const double deviation = point.model.timing_std;
  const double top = std::min(std::sqrt(2 * rarity), 1 / deviation + 1);
  for (int level = 0; level < timing_levels; ++level) {
    proposal.components[component_timing + level].timing =
        static_cast<float>(top * (level + 1) / timing_levels);
  }
  const auto log_chance = [&](int step) {
    return proposal.log_severities[step] - square(error_at(step) / deviation) / 2;
  };
  int best = 1;
  for (int step = 2; step < severity_steps; ++step)
    best = log_chance(step) > log_chance(best) ? step : best;
  proposal.components[component_timing_error].timing =
      static_cast<float>(std::min(error_at(best) / deviation, 2 * top));
}

// Offsets at which a tie is evenly spaced in standard deviations, up to the rarest that matters.
void plan_ties(const TiltedPoint& point, double rarity, Design& design) {
  const Ambiguity& templates = point.tables->ambiguity();
  // At the delay where the rival is hardest to tell apart.
  const auto closest = [&](double offset) {
    double overlap = 0;
    for (const double truth : {0.0, 0.25, 0.5, 0.75}) {
      overlap = std::max(overlap, std::abs(templates.overlap_between(truth + offset, truth)) /
                                      std::sqrt(templates.energy(truth) *
                                                templates.energy(std::fmod(truth + offset, 1))));
    }
    return overlap;
  };
  std::vector<std::pair<double, double>> ties;  // deviations, and the offset that has them
  const double longest =
      std::min<double>(longest_tie * point.model.upsampling, 2 * point.model.intervals);
  double deviations = 0;
  for (int step = tie_octaves * ties_an_octave; step >= 0; --step) {
    const double offset = longest * std::exp2(-step / double{ties_an_octave});
    const double overlap = closest(offset);
    deviations = std::sqrt(design.strength * std::max(1 - overlap, 0.0));
    if (overlap < most_overlap && (ties.empty() || deviations > ties.back().first))
      ties.emplace_back(deviations, offset);
  }
  if (ties.empty()) ties.emplace_back(0, longest);
  const double top = std::min(ties.back().first, std::sqrt(2 * rarity));
  // Where the overlap rises again towards a whole symbol, so does the chance of that error.
  const int last = deviations < top ? point.model.upsampling : 0;
  Component* levels = design.proposal.components + component_timing;
  levels[timing_levels - 1].timing = static_cast<float>(last);
  const int count = last > 0 ? timing_levels - 1 : timing_levels;
  for (int level = 0; level < count; ++level) {
    const std::pair wanted(top * (level + 1) / count, 0.0);
    levels[level].timing =
        static_cast<float>(std::lower_bound(ties.begin(), ties.end() - 1, wanted)->second);
  }
}

// From the least error that can matter up to a symbol, or to the whole range.
void plan_near_competitors(const TiltedPoint& point, Design& design) {
  Proposal& proposal = design.proposal;
  const int upsampling = point.model.upsampling;
  const double longest = std::min(point.model.intervals, upsampling);
  const double shortest =
      std::min(least_harmful(proposal.log_severities, design) * upsampling, longest);
  for (int k = 0; k < near_competitors; ++k)
    proposal.near_offsets[k] =
        static_cast<float>(near_error(shortest, longest, k, near_competitors));
}

}  // namespace

void plan_timing(const TiltedPoint& point, Design& design, Workers& workers) {
  const GroupModel& model = point.model;
  if (model.knowledge != Knowledge::gaussian_timing && !point.estimates_timing()) return;
  const double rarity = std::max(-design.log_value, least_rarity);
  const auto late = [](double amplitude, double part) -> Block {
    return {amplitude, amplitude, part};
  };
  find_severities(point, design, late, workers, design.proposal.log_severities);
  if (!point.estimates_timing()) {
    plan_gaussian(point, rarity, design.proposal);
    return;
  }
  plan_ties(point, rarity, design);
  plan_near_competitors(point, design);
  if (model.frequency.estimated) plan_frequency(point, rarity, design, workers);
  const float competitors_a_symbol = model.blocks * model.antennas >= terms_for_fine_grid ? 4 : 2;
  design.proposal.competitor_spacing = static_cast<float>(model.upsampling) / competitors_a_symbol;
}

}  // namespace syncbound::detail
