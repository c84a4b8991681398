// Plans how often the data are tilted towards each target, and how strongly. An error floor can
// need the data of every block to match one template at once, which no trial run would find by
// chance. So the weights come from each target's Chernoff bound.
#pragma once

#include <vector>

#include "sampling/tilted/proposal/data_targets.hpp"

namespace syncbound::detail {

struct FalseLockPlan {
  std::vector<float> target_weights;
  std::vector<float> tilt_weights;  // [target][tilt]
};

// With `strong_slips`, the plan aims mostly at timing slips in blocks that have not faded. Those
// slips are rarer, but a decoder that trusts such a block loses the packet.
FalseLockPlan plan_false_lock(const DataTargets& list, const GroupModel& model, bool strong_slips);

// Returns the number of sample intervals in which the true delay leaves the target inside the
// search range, or 1 if there is none.
int intervals_with_room(const DataTarget& target, const GroupModel& model);

}  // namespace syncbound::detail
