// What tuning learns: how to draw packets so that failures are common, and the best s.
#pragma once

#include <array>
#include <vector>

#include "kernels/kernels.hpp"

namespace syncbound::detail {

// The places of the recipes in a Proposal; links that estimate less use only the first few.
enum RecipeIndex : std::uint8_t {
  recipe_plain,    // the link's own law, which bounds every weight
  recipe_ladder,   // fades of every depth and large estimation errors: never tuned away
  recipe_learned,  // fitted to the failures seen
  recipe_timing,   // four of these: fitted gains, and ever larger timing errors
  recipe_look_alike = recipe_timing + 4,  // fitted gains, and data that resemble the pilots
};

constexpr int delay_bins = 6;

inline int delay_bin(int interval, int intervals) { return interval * delay_bins / intervals; }

struct Design {
  Proposal proposal{};
  PoolTilts tilts{};
  double s = 0.5;
  double zeta = 0.5;        // at which a block's harm is measured
  double guess = 0.3;       // the saddlepoint of a typical failure
  double log_value = -10;   // the last rough estimate
  double strength = 10;     // the pilots' received energy in a typical failing group
  double timing_reach = 1;  // lengthens the timing recipes' offsets
  std::array<double, delay_bins> delays = {1, 1, 1, 1, 1, 1};  // density, over the uniform one
  std::vector<double> slip_lags;  // the weight of the failures that slipped onto each lag
  double early_delays = 0;        // the share of delays drawn so as to leave room for a look-alike
};

}  // namespace syncbound::detail
