// Reaches the samplers below the public functions, for their unit tests and for the ablation study.
#pragma once

#include "receiver/detector/threshold.hpp"
#include "sampling/averager.hpp"

namespace syncbound::detail {

inline OperatingPoint operating_point(const Link& link, double snr_db, const BoundOptions& options,
                                      Workers& workers) {
  Evaluation bound(link, options.method, Accuracy::average, options.bound);
  bound.limit_to_collision_probability = true;
  bound.least_metric = threshold_of(link, workers);
  return {link, bound, options.synchronizer, snr_db};
}

enum class CrossCheck { skip, run };

// Measures the bound with some of the tilted sampler's components switched off.
inline Estimate average_without(const ComponentSet& left_out, const Link& link, double snr_db,
                                const ErrorOptions& options, CrossCheck check) {
  Workers workers(options);
  if (options.time_limit) workers.limit_time(*options.time_limit);
  Averager averager(operating_point(link, snr_db, options, workers), options.sampler, options.s,
                    Random(options.seed), workers, left_out);
  try {
    averager.tune();
  } catch (const OutOfTime&) {
    return averager.unmeasured();
  }
  const Goal goal = {options.rtol, options.samples, options.max_samples};
  return check == CrossCheck::run ? averager.measure_and_check(goal) : averager.measure(goal);
}

}  // namespace syncbound::detail
