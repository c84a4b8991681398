// Turns a measurement's running sums into an estimate, and decides whether the estimate has
// converged, which needs an error bar that is both small enough and reliable.
#pragma once

#include <string>
#include <syncbound/error_probability.hpp>

#include "sampling/measurement/goal.hpp"
#include "sampling/measurement/source.hpp"

namespace syncbound::detail {

struct Diagnosis {
  Estimate estimate;
  // For each stratum, the factor by which its packets probably have to grow to meet the goal.
  std::vector<double> shortfalls;
  // Whether enough packets failed for the upper end of the confidence interval to mean anything.
  bool has_enough_failures = false;
};

// `sums` has one entry per stratum. A warning quotes `remedy`, which says how to get more packets.
Diagnosis diagnose(const Source& source, const std::vector<RunningSums>& sums, const Goal& goal,
                   const std::string& remedy);

// The estimate for a value without sampling error. Unless `may_be_zero`, a value of 0 is taken to
// have underflowed.
Estimate exact_estimate(double value, bool may_be_zero);

// The estimate to return if the time ran out before anything was measured.
Estimate unmeasured_estimate(const Link& link);

// The standard error over the value, which is infinite if no packet failed.
inline double relative_error(const Estimate& estimate) {
  return estimate.value > 0 ? estimate.std_error / estimate.value : infinity;
}

}  // namespace syncbound::detail
