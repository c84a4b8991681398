// Plans the timing errors and the frequency errors that the proposal's components aim at.
#pragma once

#include "sampling/tilted/proposal/design.hpp"
#include "sampling/tilted/proposal/tilted_point.hpp"
#include "support/workers.hpp"

namespace syncbound::detail {

// These errors are not fitted to the trial runs. They follow from the design's s, its error
// probability, and the energy of its typical failure.
void plan_sync_errors(const TiltedPoint& point, Design& design, Workers& workers);

}  // namespace syncbound::detail
