// The answers of required_snr() for error curves that do not cross the target smoothly. In each
// function, `crossing` says where the trial runs ended.
#pragma once

#include "questions/crossing.hpp"
#include "questions/question.hpp"

namespace syncbound::detail {

// Measures and cross-checks the bound at the averager's SNR, where the curve may be flat.
Estimate measure_flat_bound(Question& question, Averager& averager);

// Returns an SNR of minus infinity if the link meets the target even without a signal. Otherwise it
// returns nothing, and leaves the averager at its SNR.
std::optional<RequiredSnr> answer_if_always_met(Question& question, Averager& averager,
                                                double target, const Crossing& crossing);

// Returns an infinite SNR, with a warning that says why the target cannot be reached. `floor` is
// the bound at `snr_db`.
RequiredSnr answer_on_floor(Question& question, const Estimate& floor, double snr_db, double target,
                            const Crossing& crossing);

// Without fading, the outage probability jumps from 1 to 0 where the capacity reaches the rate.
// This returns the SNR just above that jump.
RequiredSnr answer_at_capacity(Question& question, Averager& averager, const Crossing& crossing);

}  // namespace syncbound::detail
