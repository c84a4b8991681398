#include "questions/budget_advice.hpp"

#include "model/link.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

std::string timing_advice(const BudgetStep& step) {
  const Link& link = step.link;
  if (link.timing_std) return "a lower timing_std";
  if (link.sync == Sync::per_block && link.blocks > 1)
    return "one delay for all blocks (sync 'joint'), more pilots, or a shorter max_delay";
  if (step.estimate.slip_share > 0.5)
    return "more pilots or a shorter max_delay, since most errors are timing slips";
  return PulseShape(link).band_limited() ? "more pilots, a pilot_boost_db, or a larger roll_off"
                                         : "more pilots, a pilot_boost_db, or a higher upsampling";
}

std::string frequency_advice(const Link& link) {
  if (!link.estimate_frequency)
    return "estimate_frequency, with pilot_positions 'ends', or a smaller max_frequency_offset";
  const bool contiguous =
      link.pilot_places.empty()
          ? link.pilot_positions == PilotPositions::preamble ||
                link.pilot_positions == PilotPositions::midamble
          : link.pilot_places.back() - link.pilot_places.front() < length(link.pilot_places);
  if (contiguous && has_wide_range(link)) {
    return "pilots that span the block (pilot_positions 'ends'); against false peaks, more pilots "
           "or a smaller max_frequency_offset";
  }
  if (contiguous) {
    return "pilots that span the block (pilot_positions 'ends' or 'spread'); a small CFO is "
           "better not estimated (estimate_frequency off)";
  }
  return "a smaller max_frequency_offset, more pilots, or pilots both at the ends and in between, "
         "to lower their frequency sidelobes";
}

// Returns the advice for a channel that changes within a block.
std::string motion_advice(const Link& link) {
  if (link.tracking == Tracking::code)
    return "pilots at a shorter period (pilot_layout), or a pilot_boost_db";
  return std::string(link.tracking == Tracking::none ? "tracking 'pilots' or 'code'"
                                                     : "tracking 'code'") +
         ", with pilots that span the block (pilot_positions 'spread', or pilot_layout)";
}

std::string grid_advice(const BudgetStep& step) {
  if (step.name == "timing") return "denser pilots, or a shorter max_delay";
  const std::string more = "another pilot symbol";
  if (step.name == "frequency") return more + ", or a smaller max_frequency_offset";
  if (step.name == "phase_noise")
    return (estimates_gain(step.link) ? "pilots in more OFDM symbols, or " : "") +
           std::string("a wider subcarrier spacing");
  return "denser pilots, " + more + " or a pilot_boost_db";
}

}  // namespace

std::string advice_for(const BudgetStep& step, const Link& full_link) {
  // A list of pilot positions fixes the number of pilots, so optimize_pilots cannot be used.
  const std::string search =
      full_link.pilot_places.empty() ? "; optimize_pilots finds the best count" : "";
  if (step.name == "pilots")
    return (full_link.pilot_boost_db > 0 ? "a lower pilot_boost_db, or fewer pilots"
                                         : "fewer pilots") +
           search;
  if (is_ofdm(full_link)) return grid_advice(step);
  if (step.name == "drift" || step.name == "phase_noise" ||
      (step.name == "gain" && has_doppler(step.link)))
    return motion_advice(step.link);
  if (step.name == "gain") return "more pilots or a pilot_boost_db" + search;
  if (step.name == "timing") return timing_advice(step);
  if (step.name == "frequency")
    return (step.link.tracking == Tracking::none ? "a tracker (tracking 'pilots' or 'code'), or "
                                                 : "") +
           frequency_advice(step.link);
  return "more pilots, a pilot_boost_db, or a higher false_alarm";
}

}  // namespace syncbound::detail
