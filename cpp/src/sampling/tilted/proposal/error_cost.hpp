// The error cost of a synchronization error is what it adds to the error probability of a packet
// that has not faded. In a pool, it is what the error adds to the moment generating function of a
// block that has not faded. Errors are given as fractions of the largest error in a table.
#pragma once

#include <functional>

#include "model/channel/block.hpp"
#include "sampling/tilted/proposal/design.hpp"
#include "sampling/tilted/proposal/tilted_point.hpp"
#include "support/workers.hpp"

namespace syncbound::detail {

// Returns the block that the decoder sees, given the amplitude of its gain and an error from 0
// to 1.
using BlockWithError = std::function<Block(double amplitude, double error)>;

// Fills a table of `error_cost_steps` logs, which never fall as the error grows.
void find_error_costs(const TiltedPoint& point, const Design& design,
                      const BlockWithError& block_with_error, Workers& workers, float* log_costs);

inline double error_at_step(int step) { return step / (error_cost_steps - 1.0); }

// Returns the smallest error whose cost is not negligible beside the design's error probability.
double smallest_harmful_error(const float* log_costs, const Design& design);

// Returns the k-th of `count` errors to aim at, which lie above `smallest` and up to `largest`.
double aimed_error(double smallest, double largest, int k, int count);

}  // namespace syncbound::detail
