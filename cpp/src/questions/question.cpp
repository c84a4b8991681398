#include "questions/question.hpp"

#include <algorithm>

#include "model/link.hpp"
#include "questions/choice_of_bound.hpp"
#include "sampling/general/general_sampler.hpp"
#include "support/check.hpp"

namespace syncbound::detail {
namespace {

// These guesses come from the paper's links, and affect only the progress reports.
constexpr double usual_relative_variance = 8;  // of one packet's term
constexpr double usual_tuning_packets = 10'000;
// Trial runs are at most this share of the remaining work, since a measurement is still to come.
constexpr double most_share_of_trials = 0.8;

// The converse has no s, but the tilted sampler needs one for its proposal. At this s, the RCUs
// bound fails in the same fades as the converse.
constexpr double converse_s = 0.6;

}  // namespace

void check_goal(const Goal& goal) {
  check_positive("rtol", goal.rtol, 1);
  if (goal.samples) check_count("samples", *goal.samples, 1, limit::samples);
  check_count("max_samples", goal.max_samples, 1, limit::samples);
}

void check_target(double target) { check_range("target", target, 1e-30, 0.9); }

double usual_packets(const Goal& goal) {
  const auto allowed = static_cast<double>(goal.allowed());
  return goal.samples ? allowed : std::min(usual_relative_variance / square(goal.rtol), allowed);
}

Question::Question(const BoundOptions& options, const Link& link)
    : options_(options), workers_(options) {
  check_count("max_samples", options.max_samples, 1, limit::samples);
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
  const Link evaluated = link_for_bound(link, bound);
  Evaluation evaluation(evaluated, options.method, Accuracy::average, bound);
  evaluation.least_metric = thresholds_.of(evaluated, workers_);
  std::optional<double> s = options.s;
  if (is_ideal(bound)) s = evaluation.direct_converse() ? converse_s : 1;
  OperatingPoint point = {evaluated, evaluation, synchronizer, snr_db};
  if (is_ofdm(evaluated) && !GeneralSampler::fits(point)) {
    refuse("blocklength * antennas", std::to_string(std::int64_t{link.blocklength} * link.antennas),
           "lower for a packet's random variables to fit in memory: lower blocklength or antennas, "
           "or use the tracking 'pilots' with the default method");
  }
  if (needs_general_sampler(evaluated) && !GeneralSampler::fits(point)) {
    refuse(
        "the samples in a packet's pilot windows",
        std::to_string(std::int64_t{link.blocks} * link.antennas *
                       window_size(simulated_link(point))),
        "under about a million on a moving channel, with a tracker or with a wide range of CFOs: "
        "lower upsampling, max_frequency_offset, max_delay, the blocks or the antennas");
  }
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
    const int bits = estimate.link.bits;  // max_bits() has changed the payload.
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

void Question::plan_call(double final_packets) {
  final_packets_ = final_packets;
  plan_trials(usual_tuning_packets);
}

void Question::plan_trials(double packets) {
  workers_.plan(packets + final_packets_, most_share_of_trials);
}

void Question::plan_measurement(const Goal& goal, double share) {
  workers_.plan(usual_packets(goal) / share, share);
}

}  // namespace syncbound::detail
