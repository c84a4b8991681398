// The Sensitivity of an OFDM tracker to the carrier frequency offset (CFO) and the timing offset.
#pragma once

#include "receiver/tracker/grid/grid_belief.hpp"
#include "receiver/tracker/sensitivity.hpp"

namespace syncbound::detail {

// See TrackerFilters::sensitivity.
Sensitivity grid_sensitivity(const GridBelief& belief, int known, int estimated, Workers& workers);

}  // namespace syncbound::detail
