// The remedies that change an OFDM link's resource grid: its pilot pattern, or its frequency hops.
#pragma once

#include <syncbound/loss_budget.hpp>
#include <vector>

namespace syncbound::detail {

// These return changed links, which may not be valid. The first has other pilot symbols, and denser
// and sparser pilots. The second divides each block into two that fade independently.
std::vector<Remedy> other_pilot_patterns(const Link& link);
std::vector<Remedy> further_hops(const Link& link);

}  // namespace syncbound::detail
