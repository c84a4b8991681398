// The pilots of an OFDM link. Link::ofdm and Link::nr are in the same source file.
#pragma once

#include <syncbound/link.hpp>
#include <vector>

namespace syncbound::detail {

// Returns `count` pilots for a resource grid, where only their magnitudes matter. They are the
// default sequence, which is repeated if the grid has more pilots than that can have.
std::vector<Complex> ofdm_pilots(int count);

}  // namespace syncbound::detail
