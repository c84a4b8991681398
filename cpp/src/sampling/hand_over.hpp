// Decides whether the general sampler should take over a measurement that is slow for the tilted
// sampler.
#pragma once

#include "sampling/general/general_sampler.hpp"
#include "sampling/measurement/measurement.hpp"

namespace syncbound::detail {

// The general sampler is not tried unless the measurement would take as long as this many of the
// general sampler's packets.
constexpr double packets_worth_a_hand_over = 500'000;

// To take over, the general sampler must be predicted to be this many times quicker.
constexpr double hand_over_speedup = 3;

// Makes two surveys with `general`, and returns whether both show it to be the better sampler for
// the goal. `log_trial_value` is the tilted sampler's estimate from its last trial run.
bool should_hand_over(const Measurement& measurement, double log_trial_value, const Goal& goal,
                      GeneralSampler& general);

}  // namespace syncbound::detail
