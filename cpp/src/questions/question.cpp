#include "questions/question.hpp"

#include <algorithm>

#include "model/link.hpp"
#include "questions/causes.hpp"
#include "questions/choice_of_bound.hpp"
#include "support/check.hpp"

namespace syncbound {
namespace detail {

namespace {

// Guesses for reports of progress, from the paper's links.
constexpr double usual_variance = 8;     // of a packet's weighted score, over the value squared
constexpr double usual_tuning = 10'000;  // packets
constexpr double most_for_trials = 0.8;  // of what is left, since a measurement is still to come

// The normal approximation warns if it is this many times under the bound, or under the converse.
// That lies a little under the bound at least, and is only measured, roughly, if it could be above.
constexpr double far_factor = 100;
constexpr double near_factor = 1.3;
constexpr double converse_rtol = 0.1;
constexpr std::int64_t converse_samples = 8192;

// The pool's tilts are those of the RCUs bound at this s, which fails in the same fades.
constexpr double converse_s = 0.6;

Goal checked_goal(const Link& link, double snr_db, const ErrorOptions& options) {
  validate(link);
  check_snr(snr_db);
  const Goal goal = {options.rtol, options.samples, options.max_samples};
  check_goal(goal);
  return goal;
}

}  // namespace

double usual_packets(const Goal& goal) {
  const auto most = static_cast<double>(goal.samples.value_or(goal.max_samples));
  return goal.samples ? most : std::min(usual_variance / square(goal.rtol), most);
}

Question::Question(const BoundOptions& options, const Link& link)
    : options_(options), workers_(options) {
  check_goal(goal(1));
  if (options.s) check_positive("s", *options.s, limit::s);
  check_count("sampler", static_cast<int>(options.sampler), 0, static_cast<int>(Sampler::plain));
  if (options.time_limit) {
    check_time_limit(*options.time_limit);
    workers_.limit_time(*options.time_limit);
  }
  check_bound(link, options);
  check_synchronizer(link, options.synchronizer);
}

std::unique_ptr<Averager> Question::averager(const Link& link, double snr_db,
                                             const BoundOptions& options) {
  const Bound bound = options.bound;
  const SynchronizerFunction synchronizer =
      estimates_delay(link) && !is_ideal(bound) ? options.synchronizer : nullptr;
  check_synchronizer(link, synchronizer);
  const Link subject = subject_of(link, bound);
  std::optional<double> s = options.s;
  Evaluation evaluation(subject, options.method, Accuracy::average, bound);
  if (is_ideal(bound)) s = evaluation.direct_converse() ? converse_s : 1;
  evaluation.least_metric = thresholds_.of(subject, workers_);
  OperatingPoint point = {subject, evaluation, synchronizer, snr_db};
  if (options.sampler == Sampler::general && !GeneralSampler::fits(point)) {
    refuse("sampler", "'general'",
           "'auto', 'tilted' or 'plain' for pilot windows this large; or lower upsampling, "
           "max_delay, the pilots or the antennas");
  }
  return std::make_unique<Averager>(std::move(point), options.sampler, s,
                                    Random(options_.seed).split(streams_++), workers_);
}

void Question::label(Estimate& estimate, const Link& link, double snr_db) const {
  estimate.bound = options_.bound;
  if (estimate.bound != Bound::rcus) estimate.s = 0;
  if (is_ideal(estimate.bound)) {
    const int bits = estimate.link.bits;
    estimate.link = link;
    estimate.link.bits = bits;
  }
  if (estimate.converged && estimate.check != Check::passed) {
    estimate.converged = false;
    estimate.warning = "the value was not checked, as the search did not end on it";
  }
  estimate.cut_short = workers_.cut_short();
  estimate.snr_db = snr_db;
  estimate.ebn0_db = snr_db - snr_db_from_ebn0(estimate.link, 0);
}

void Question::check_method(Estimate& estimate, double snr_db) {
  if (options_.method != Method::normal || !estimate.converged) return;
  try {
    check_normal_method(estimate, snr_db);
  } catch (const OutOfTime&) {
    estimate.converged = false;
    estimate.warning =
        "the time ran out before the normal approximation was held against the bound: raise "
        "time_limit";
  }
}

void Question::check_normal_method(Estimate& estimate, double snr_db) {
  const Link& link = estimate.link;
  BoundOptions other = options_;
  other.method = Method::saddlepoint;
  const double better = std::exp(averager(link, snr_db, other)->tune().log_value);
  std::string fault;
  if (estimate.value < better / near_factor && Alphabet(link).binary()) {
    const Goal rough = {converse_rtol, std::nullopt, converse_samples};
    other.bound = Bound::converse;
    other.method = Method::exact;
    const auto ideal = averager(link, snr_db, other);
    ideal->tune();
    const Estimate limit = ideal->measure(rough);
    if (estimate.interval.high < limit.interval.low)
      fault = "no code does better than " + show(limit.value, 2) + ", and ";
  }
  if (fault.empty() && estimate.value >= better / far_factor) return;
  estimate.converged = false;
  estimate.warning = "the normal approximation gives " + show(estimate.value, 2) + ", but " +
                     fault + "the bound is about " + show(better, 2) +
                     ": use the method 'saddlepoint' this far out in the tail";
}

void Question::foresee(double packets) {
  foreseen_ = packets;
  plan_trials(usual_tuning);
}

void Question::plan_trials(double packets) { workers_.plan(packets + foreseen_, most_for_trials); }

void Question::plan_measurement(const Goal& goal, double share) {
  workers_.plan(usual_packets(goal) / share, share);
}

void check_target(double target) { check_range("target", target, 1e-30, 0.9); }

}  // namespace detail

Estimate error_probability(const Link& link, double snr_db, const ErrorOptions& options) {
  using namespace detail;
  const Goal goal = checked_goal(link, snr_db, options);
  Question question(options, link);
  question.foresee(usual_packets(goal));
  std::unique_ptr<Averager> averager;
  Estimate estimate;
  try {
    averager = question.averager(
        question.optimizes_pilots() ? best_pilots(question, link, snr_db, options.rtol) : link,
        snr_db);
    averager->tune();
    question.plan_measurement(goal, 1);
    estimate = averager->measure_and_check(goal);
  } catch (const OutOfTime&) {
    estimate = averager ? averager->unmeasured() : unmeasured_estimate(link);
  }
  question.check_method(estimate, snr_db);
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
