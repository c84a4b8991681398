// Which timing errors the proposals aim at.
#pragma once

#include "sampling/tilted/proposal/design.hpp"
#include "sampling/tilted/proposal/tilted_point.hpp"

namespace syncbound::detail {

// They follow from the design's s, its rough value and its typical failure, and are not fitted.
void plan_timing(const TiltedPoint& point, Design& design, Workers& workers);

}  // namespace syncbound::detail
