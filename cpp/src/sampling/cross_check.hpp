// Puts the tilted sampler's value to the general sampler, which knows nothing of how packets fail.
// Unless it finds a hint, it stops once it has ruled out twice the value, or used its share of
// time.
#pragma once

#include "sampling/general/general_sampler.hpp"
#include "sampling/measurement/measurement.hpp"

namespace syncbound::detail {

struct Verdict {
  Check check;   // It is `skipped` if the largest looks could not decide.
  double value;  // the general sampler's, by the quick scores, over the measurement's
  double error;  // of that ratio
};

// `general` has the measurement's operating point and its s.
Verdict cross_check(const Measurement& measured, GeneralSampler& general);

}  // namespace syncbound::detail
