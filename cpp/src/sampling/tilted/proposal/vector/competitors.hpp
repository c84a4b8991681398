// Where the competing hypotheses lie, what their errors cost, and how one of them is picked.
#pragma once

#include "sampling/tilted/proposal/vector/group.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// The frequency rows after the grid come in pairs. The first row of a pair lies from the true CFO
// towards the middle of the CFO's range, and the second lies towards its nearer end. There is a
// pair for each timing level, then for each near residual CFO, and then for each sidelobe.
inline int timing_level_row(const GroupModel& model, int level) {
  return model.frequency.grid_rows + 2 * level;
}
inline int first_near_cfo_row(const GroupModel& model) {
  return timing_level_row(model, timing_levels);
}
inline int first_sidelobe_row(const GroupModel& model) {
  return model.frequency.grid_rows + near_rows;
}
static_assert(near_rows == 2 * (timing_levels + near_cfo_count));

// Looks up an error in a table of error costs. An error of 1 or more takes the last entry.
inline Floats log_cost_at(const float* log_costs, Floats error) {
  return look_up_32(log_costs, to_ints(at_most(error, 1) * (error_cost_steps - 1.0F) + 0.5F));
}

// Calls visit(samples, log_cost) for each small timing error that is aimed at, on both sides of the
// true delay. Each side ends with the first error that reaches the end of the search.
template <class Visit>
SYNCBOUND_INLINE void for_each_near_delay(const Mixture& mixture, const DelayRange& range,
                                          Visit visit) {
  for (int side = -1; side <= 1; side += 2) {
    for (const float distance : mixture.near_delays) {
      const float samples = static_cast<float>(side) * distance;
      visit(samples, log_cost_at(mixture.log_timing_costs, range.timing_error_at(samples)));
      if (distance >= range.room(side)) break;
    }
  }
}

// Each of the `open` lanes picks an index k below `count`, with the probability
// exp(log_weights[k] - log_total). Then take(lanes, k) is called for each index that some picked.
template <class Take>
SYNCBOUND_INLINE void pick_competitor(const Floats* log_weights, int count, Floats log_total,
                                      Floats uniform, Ints open, Take take) {
  for (int k = 0; any(open); ++k) {
    uniform -= decay(log_weights[k] - log_total);
    const Ints picked = k + 1 < count ? open & (uniform < 0) : open;
    if (any(picked)) take(picked, k);
    open &= ~picked;
  }
}

}  // namespace syncbound::detail::SYNCBOUND_ISA
