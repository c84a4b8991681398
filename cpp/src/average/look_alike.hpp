// How to pull data towards the pilots. An error floor can need every block of a packet to match
// at one lag, which no trial run would stumble on, so the weights come from each lag's Chernoff
// bound for a single block.
#pragma once

#include <vector>

#include "average/group_tables.hpp"

namespace syncbound::detail {

struct LookAlike {
  std::vector<float> lag_weights;   // [lag]; empty if there are no data in the window
  std::vector<float> tilt_weights;  // [lag][tilt]
};

// With `strong_slips` it aims mostly at the slips of blocks that have not faded: they are rarer,
// but a decoder that trusts them loses the packet.
LookAlike plan_look_alike(const GroupTables& tables, const GroupModel& model, bool strong_slips);

}  // namespace syncbound::detail
