// The Gamma law of a whole shape: that of the metric at one delay and offset, in noise alone.
#pragma once

#include "support/random.hpp"

namespace syncbound::detail {

// The log of the probability of exceeding x, which is above 0.
double log_gamma_tail(int shape, double x);

// The value that is exceeded with that probability, which is at most about a half.
double gamma_quantile(int shape, double probability);

double draw_gamma(int shape, Random& random);

}  // namespace syncbound::detail
