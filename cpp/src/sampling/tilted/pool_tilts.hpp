// Adapts the tilts under which packets are resampled from a pool of independent blocks.
#pragma once

#include "sampling/tilted/tilted_trial.hpp"

namespace syncbound::detail {

PoolTilts initial_pool_tilts(const TiltedPoint& point);

// Sets the tilts' weights from their responsibilities for the trial run's failures.
void update_pool_tilt_weights(const TiltedTrial& trial, PoolTilts& tilts);

// Returns the cumulant above which a block can lose its packet on its own.
double decisive_cumulant(const Design& design);

// Draws a sample of single blocks before a trial run of `packets` packets. From them, it sets the
// design's pool_zeta, which minimises the Chernoff bound on the average over channels. With a
// detector, it also sets the strength of the tilt that causes missed detections.
void calibrate_pool_tilts(const TiltedPoint& point, Design& design, ThreadStates& states,
                          int packets, const Random& random);

}  // namespace syncbound::detail
