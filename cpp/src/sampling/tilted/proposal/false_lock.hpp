// How hard to pull data towards each target, and how often. An error floor can need every block of
// a packet to match one template, which no trial run would stumble on, so the weights come from
// each target's Chernoff bound for a single block.
#pragma once

#include <vector>

#include "sampling/tilted/proposal/data_targets.hpp"

namespace syncbound::detail {

struct FalseLock {
  std::vector<float> target_weights;
  std::vector<float> weights;  // [target][tilt]
};

// With `strong_slips` it aims mostly at the slips of blocks that have not faded: they are rarer,
// but a decoder that trusts them loses the packet.
FalseLock plan_false_lock(const DataTargets& list, const GroupModel& model, bool strong_slips);

// The sample intervals of the true delay that leave room for a target.
int room_for(const DataTarget& target, const GroupModel& model);

}  // namespace syncbound::detail
