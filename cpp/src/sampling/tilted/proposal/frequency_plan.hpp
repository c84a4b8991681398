// Where the ties and the near rivals lie in frequency.
#pragma once

#include "sampling/tilted/proposal/design.hpp"
#include "sampling/tilted/proposal/tilted_point.hpp"

namespace syncbound::detail {

// `rarity` is about -log of the rarest event that matters.
void plan_frequency(const TiltedPoint& point, double rarity, Design& design, Workers& workers);

}  // namespace syncbound::detail
