// The part of `validate` that concerns OFDM.
#pragma once

#include <syncbound/link.hpp>

namespace syncbound::detail {

// Checks the cyclic prefix and the delay profile, which a single carrier ignores.
void check_multipath(const Link& link);

// Checks all that OFDM restricts, and the size of its grid, its fading and its tracker.
void check_ofdm(const Link& link);

}  // namespace syncbound::detail
