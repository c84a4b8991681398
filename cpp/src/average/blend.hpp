// The weighted mean of two designs for one scene.
#pragma once

#include "average/design.hpp"

namespace syncbound::detail {

// Moves `design` the part `share` of the way to `other`.
void blend(const Design& other, double share, Design& design);

}  // namespace syncbound::detail
