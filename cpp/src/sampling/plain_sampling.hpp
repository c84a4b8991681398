// Plain Monte Carlo, which is the paper's Algorithm 2: packets come from the link's own
// distribution, with no importance sampling.
#pragma once

#include "sampling/measurement/source.hpp"

namespace syncbound::detail {

// `log_value` is a rough estimate of the bound, by which the terms are scaled.
Source plain_source(const OperatingPoint& point, double s, double log_value, const Random& random,
                    Workers& workers);

// Returns a 97.5% upper confidence limit for the bound, from plain draws with the given mean.
double plain_upper_limit(double mean, double packets);

// Returns that limit from new plain draws. It draws as many packets as `estimate` had, within
// limits. The draws and the measurement each need a random stream.
double measure_upper_limit(const OperatingPoint& point, const Estimate& estimate,
                           const Random& for_draws, const Random& for_measurement,
                           Workers& workers);

}  // namespace syncbound::detail
