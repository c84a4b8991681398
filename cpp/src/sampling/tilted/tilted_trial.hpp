// A trial run of the tilted sampler, with a record of how each packet was drawn.
#pragma once

#include "sampling/measurement/trial.hpp"
#include "sampling/tilted/thread_states.hpp"

namespace syncbound::detail {

struct TiltedTrial : Trial {
  TiltedTrial(const TiltedPoint& point, const Design& design, ThreadStates& states, int packets,
              const Random& random, std::int64_t first_unit = 0);

  std::vector<DrawRecords> records;  // of each batch
  std::vector<double> zetas;         // each packet's saddlepoint
};

}  // namespace syncbound::detail
