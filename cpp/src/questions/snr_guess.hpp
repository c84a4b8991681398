// The first guess of required_snr(), which comes from a formula and needs no sampling.
#pragma once

#include <syncbound/link.hpp>

#include "questions/crossing.hpp"

namespace syncbound::detail {

// Above this SNR, a bound that has stopped falling is taken to be on an error floor.
constexpr double floor_from_db = 60;

// The search does not resolve smaller differences in SNR.
constexpr double snr_resolution_db = 1e-4;

// Guesses the SNR at which the bound meets the target, and the error curve's slope there.
CrossingSearch first_snr_guess(const Link& link, double target);

}  // namespace syncbound::detail
