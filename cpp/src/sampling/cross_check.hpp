// The cross-check tests an estimate of the tilted sampler for missed failure modes. It uses the
// general sampler, which assumes nothing about how packets fail. The check is a sequential test
// that makes ever larger surveys. Unless a survey raises a suspicion, the test passes once it has
// ruled out twice the estimate, or has used its share of the time.
#pragma once

#include "sampling/general/general_sampler.hpp"
#include "sampling/measurement/measurement.hpp"

namespace syncbound::detail {

struct Verdict {
  Check check;   // It is `skipped` if even the largest survey could not decide.
  double ratio;  // the general sampler's value over the measured one, both by the quick scores
  double error;  // the standard error of `ratio`
};

// `general` must have the operating point and the s of the measurement.
Verdict cross_check(const Measurement& measurement, GeneralSampler& general);

// Marks an estimate as not checked, and therefore as not converged. `reason` follows the word "as".
Estimate unchecked(Estimate estimate, const std::string& reason);

// Marks an estimate that did not pass, and widens its confidence interval to include the general
// sampler's value. `remedy` ends the warning.
Estimate not_passed(Estimate estimate, const Verdict& verdict, const std::string& remedy);

}  // namespace syncbound::detail
