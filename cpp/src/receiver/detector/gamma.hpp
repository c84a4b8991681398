// The Gamma distribution with an integer shape and unit scale. In noise alone, it is the
// distribution of the detection metric at one delay and frequency offset. The shape is the number
// of windows that the metric sums over.
#pragma once

#include "support/random.hpp"

namespace syncbound::detail {

// Returns the logarithm of the probability of exceeding x, which must be positive.
double log_gamma_tail(int shape, double x);

// Returns the value that is exceeded with the given probability, which is at most about a half.
double gamma_quantile(int shape, double probability);

double draw_gamma(int shape, Random& random);

}  // namespace syncbound::detail
