// Adapts the tilts by which packets are resampled from a pool.
#pragma once

#include "sampling/tilted/tilted_trial.hpp"

namespace syncbound::detail {

PoolTilts first_pool_tilts(const TiltedPoint& point);

// Sets their weights by their responsibilities for the trial's failures.
void update_pool_tilts(const TiltedTrial& trial, PoolTilts& tilts);

// A block with a larger cumulant than this can lose a packet without the others' help.
double decisive_cumulant(const Design& design);

// The zeta that minimises the Chernoff bound on the average over channels.
double best_pool_zeta(const TiltedPoint& point, Design& design, ThreadStates& states, int packets,
                      const Random& random);

}  // namespace syncbound::detail
