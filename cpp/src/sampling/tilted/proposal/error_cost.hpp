// The severity of a synchronization error: what it adds to the error probability of a packet that
// has not faded; in a pool, to the generating function of such a block.
#pragma once

#include <functional>

#include "sampling/tilted/proposal/design.hpp"
#include "sampling/tilted/proposal/tilted_point.hpp"

namespace syncbound::detail {

// The block with a gain of that amplitude and an error of that part, 0 to 1, of the largest.
using ErrorFamily = std::function<Block(double amplitude, double part)>;

// Fills `severity_steps` logs, which never fall as the error grows.
void find_severities(const TiltedPoint& point, const Design& design, const ErrorFamily& block_at,
                     Workers& workers, float* log_severities);

// The part of the largest error at a step of that table.
inline double error_at(int step) { return step / (severity_steps - 1.0); }

// The least part that can matter beside the design's value.
double least_harmful(const float* log_severities, const Design& design);

// The k-th of `count` errors to aim at, above `least` and up to `largest`.
double near_error(double least, double largest, int k, int count);

}  // namespace syncbound::detail
