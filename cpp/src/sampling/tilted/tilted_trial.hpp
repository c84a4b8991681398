// A trial run of the tilted sampler, with a record of how each packet was drawn.
#pragma once

#include "sampling/measurement/trial.hpp"
#include "sampling/tilted/thread_states.hpp"

namespace syncbound::detail {

struct TiltedTrial : Trial {
  // Draws and scores at least `packets` packets, as whole replicates from `first_replicate` on.
  TiltedTrial(const TiltedPoint& point, const Design& design, ThreadStates& states, int packets,
              const Random& random, std::int64_t first_replicate = 0);

  std::vector<DrawRecords> records;  // [batch]
  std::vector<double> zetas;         // [packet]: its saddlepoint
};

}  // namespace syncbound::detail
