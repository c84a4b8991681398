// The public functions error_probability() and converse(), which evaluate a bound at one SNR.
#include "model/link.hpp"
#include "questions/causes.hpp"
#include "questions/normal_method.hpp"
#include "questions/optimize_pilots.hpp"
#include "questions/question.hpp"
#include "support/check.hpp"

namespace syncbound {

Estimate error_probability(const Link& link, double snr_db, const ErrorOptions& options) {
  using namespace detail;
  validate(link);
  check_snr(snr_db);
  const Goal goal = {options.rtol, options.samples, options.max_samples};
  check_goal(goal);
  Question question(options, link);
  question.plan_call(usual_packets(goal));

  std::unique_ptr<Averager> averager;
  Estimate estimate;
  try {
    const Link chosen =
        question.optimizes_pilots() ? best_pilots(question, link, snr_db, options.rtol) : link;
    averager = question.averager(chosen, snr_db);
    if (averager->needs_tuning()) averager->tune();
    question.plan_measurement(goal, 1);
    estimate = averager->measure_and_check(goal);
  } catch (const OutOfTime&) {
    estimate = averager ? averager->unmeasured() : unmeasured_estimate(link);
  }
  check_normal_method(question, estimate, snr_db);
  explain_failure(question, estimate, snr_db);
  question.label(estimate, link, snr_db);
  return estimate;
}

Estimate converse(const Link& link, double snr_db, const ConverseOptions& options) {
  ErrorOptions same;
  static_cast<SamplingOptions&>(same) = options;
  same.bound = Bound::converse;
  same.rtol = options.rtol;
  same.samples = options.samples;
  same.sampler = options.sampler;
  same.time_limit = options.time_limit;
  return error_probability(link, snr_db, same);
}

}  // namespace syncbound
