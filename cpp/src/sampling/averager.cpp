#include "sampling/averager.hpp"

#include <algorithm>

#include "sampling/cross_check.hpp"
#include "sampling/deterministic_channel.hpp"
#include "sampling/general/general_sampler.hpp"
#include "sampling/hand_over.hpp"
#include "sampling/plain_sampling.hpp"
#include "support/check.hpp"

namespace syncbound::detail {
namespace {

// Above this error probability, plain draws can be as efficient as the tilted sampler's, and they
// need no cross-check.
constexpr double common_failures = 0.2;
constexpr double beyond_plain_draws = 1e-9;     // No affordable number of them shows a lower value.
constexpr double plain_over_tilted_cost = 0.7;  // per packet

// A new measurement costs some 100,000 packets, so the old one must need more to be given up. Each
// time, it must need this many times more.
constexpr double packets_worth_retuning = 250'000;
constexpr double retuning_patience_growth = 2;
constexpr int most_retunings = 3;

}  // namespace

Averager::Averager(OperatingPoint point, Sampler choice, std::optional<double> s, Random random,
                   Workers& workers, const ComponentSet& left_out)
    : point_(std::move(point)), choice_(choice), random_(random), workers_(&workers) {
  point_.bound.limit_to_collision_probability = true;
  if (!point_.is_random()) {
    sampler_ = std::make_unique<DeterministicChannel>(point_, s, next_stream(), workers);
  } else if (choice == Sampler::general || needs_general_sampler(point_.link)) {
    sampler_ = std::make_unique<GeneralSampler>(point_, s, next_stream(), workers);
  } else {
    // Sampler::plain also needs a sampler, to find s.
    auto tilted = std::make_unique<TiltedSampler>(point_, s, next_stream(), workers, left_out);
    tilted_ = tilted.get();
    sampler_ = std::move(tilted);
  }
}

void Averager::move_to(double snr_db) {
  point_.snr_db = snr_db;
  sampler_->move_to(snr_db);
}

void Averager::set_bits(int bits) {
  point_.set_bits(bits);
  sampler_->set_bits(bits);
}

// Returns whether the bound is exactly 1 because the data symbols cannot carry the payload.
bool Averager::always_fails() const {
  return !is_ideal(point_.bound.kind) && point_.bound.method != Method::normal &&
         point_.link.bits >= capacity_bits(point_.link);
}

// ---- 1. Trial runs ----

RoughEstimate Averager::tune_sampler(TuningOptions tuning_options) {
  if (always_fails()) return {0, 0, infinity};
  // Plain draws need only s and a scale, and a precise trial run can take longer than they do.
  if (choice_ == Sampler::plain && tilted_ == nullptr) {
    tuning_options.quick |= sampler_->search_for_s().given().has_value();
    tuning_options.log_enough = std::max(tuning_options.log_enough, std::log(beyond_plain_draws));
  }
  if (was_preliminary()) tuning_options.packets_ahead = measurement_->packets_needed();
  return sampler_->tune(tuning_options);
}

// The general sampler's trial runs can take far longer than the plain draws that were asked for.
bool Averager::needs_tuning() const {
  return choice_ != Sampler::plain || !needs_general_sampler(point_.link) ||
         !sampler_->search_for_s().given();
}

RoughEstimate Averager::tune() { return tune_sampler({}); }

RoughEstimate Averager::tune_quickly() { return tune_sampler({true}); }

bool Averager::is_below(double level) {
  return tune_sampler({true, std::log(level / 2)}).log_value < std::log(level);
}

CurveDrop Averager::curve_drop(double width_db, double packets) {
  if (always_fails()) return {0, 0};
  return probe_curve_drop(*sampler_, point_.snr_db, width_db, packets);
}

bool Averager::s_has_settled() const {
  return sampler_->search_for_s().settled() || log_value() < log_underflow;
}

Tuning Averager::tuning() const {
  return {sampler_->search_for_s().s(),
          tilted_ != nullptr ? std::make_shared<Design>(tilted_->design()) : nullptr};
}

void Averager::adopt(const Tuning& tuning) {
  sampler_->suggest_s(tuning.s);
  if (tilted_ != nullptr && tuning.design) tilted_->adopt(*tuning.design);
}

Estimate Averager::unmeasured() const {
  Estimate estimate = unmeasured_estimate(point_.link);
  estimate.s = sampler_->search_for_s().s();
  if (point_.is_random())
    estimate.sampler = tilted_ != nullptr ? Sampler::tilted : Sampler::general;
  if (sampler_->has_tried()) {
    estimate.value = std::exp(log_value());
    estimate.warning += "; the value is a guess from trial runs";
  }
  return estimate;
}

// ---- 2. The measurement ----

Estimate Averager::measure(const Goal& goal) {
  measurement_.reset();
  Estimate estimate;
  try {
    if (always_fails() || (!point_.is_random() && !point_.bound.simulates())) {
      // Without fading, an outage happens always or never, so its probability can be exactly 0.
      estimate = exact_estimate(std::exp(tune().log_value), point_.bound.kind == Bound::outage);
      estimate.s = sampler_->search_for_s().s();
    } else {
      estimate = measure_by_sampling(goal);
    }
  } catch (const OutOfTime&) {
    estimate = unmeasured();
  }
  if (choice_ != Sampler::automatic) estimate.sampler = choice_;
  estimate.link = point_.link;
  if (estimate.converged && point_.bound.kind == Bound::rcus && !always_fails() &&
      !s_has_settled()) {
    estimate.converged = false;
    estimate.warning = "the search for s had not settled at " + show(estimate.s, 3) +
                       ", so the value is a bound, but another s may give a lower one: try some "
                       "values of s near that one, or another seed";
  }
  return estimate;
}

bool Averager::uses_plain_draws() const {
  if (choice_ != Sampler::automatic || tilted_ == nullptr) return choice_ == Sampler::plain;
  // The effective sample size per plain draw is at least the error probability.
  const double break_even = plain_over_tilted_cost * tilted_->efficiency();
  return s_has_settled() && log_value() > std::log(std::max(break_even, common_failures));
}

Estimate Averager::measure_by_sampling(const Goal& goal) {
  Source source = uses_plain_draws() ? plain_source(point_, sampler_->search_for_s().s(),
                                                    log_value(), next_stream(), *workers_)
                                     : sampler_->source(goal);
  const bool may_hand_over = choice_ == Sampler::automatic && source.sampler == Sampler::tilted;
  measurement_.emplace(point_, std::move(source), goal, next_stream(), *workers_);
  try {
    if (!may_hand_over) {
      run_and_retune(goal);
    } else if (run_or_hand_over(goal)) {
      return measure_by_sampling(goal);
    }
  } catch (const OutOfTime&) {
    if (!measurement_) throw;  // The time ran out while the sampler changed.
    measurement_->run();       // The paused measurement ends at once, with what it has.
  }
  return measured_estimate();
}

// Runs the measurement. If it predicts a long way to go, a sampler that can learn from it does so,
// and a new measurement starts.
void Averager::run_and_retune(const Goal& goal) {
  double most_packets = packets_worth_retuning;
  for (int count = 0; count < most_retunings && measurement_->source().retune; ++count) {
    const Source& source = measurement_->source();
    const bool has_ended = measurement_->run(most_packets * source.packet_cost);
    if (has_ended && !was_preliminary()) return;
    const double work = measurement_->packets_needed() * square(goal.rtol);
    // The last measurement is of no use once the sampler has changed, even if the time runs out.
    std::optional<Measurement> last = std::exchange(measurement_, std::nullopt);
    const bool has_changed = last->source().retune(last->sums().back().largest_replicate(), work);
    if (has_ended || !has_changed) {
      measurement_ = std::move(last);
      break;
    }
    Source retuned = sampler_->source(goal);
    measurement_.emplace(point_, std::move(retuned), goal, next_stream(), *workers_);
    most_packets *= retuning_patience_growth;
  }
  measurement_->run();  // A measurement that has ended draws no more.
}

// Runs the tilted sampler's measurement, and tries the general sampler whenever the predicted cost
// has grown a lot. Returns whether the general sampler has taken over.
bool Averager::run_or_hand_over(const Goal& goal) {
  double pause_above_cost = packets_worth_a_hand_over * PacketShape(point_).cost;
  while (!measurement_->run(pause_above_cost)) {
    pause_above_cost = hand_over_speedup * measurement_->remaining_cost();
    if (try_hand_over(goal)) return true;
  }
  const Estimate& estimate = measurement_->diagnosis().estimate;
  const bool gave_up = !estimate.converged && !goal.samples && !was_preliminary() &&
                       static_cast<double>(goal.max_samples) >= packets_worth_a_hand_over;
  return gave_up && estimate.value > 0 && try_hand_over(goal);
}

// Completes the estimate of a measurement that has ended.
Estimate Averager::measured_estimate() {
  const Diagnosis& diagnosis = measurement_->diagnosis();
  if (diagnosis.estimate.samples == 0) return unmeasured();
  Estimate estimate = diagnosis.estimate;
  if (!diagnosis.has_enough_failures) {
    // Importance sampling then says nothing about how high the value can be, but plain draws do.
    double limit = plain_upper_limit(estimate.value, static_cast<double>(estimate.samples));
    if (estimate.sampler != Sampler::plain || !point_.is_random()) {
      const Random for_measurement = next_stream();
      const Random for_draws = next_stream();
      limit = measure_upper_limit(point_, estimate, for_draws, for_measurement, *workers_);
    }
    estimate.interval.high = std::max(limit, estimate.value > 0 ? estimate.interval.high : 0);
  }
  // Only the tilted sampler needs a cross-check. Plain draws limit what they can have missed, and
  // the general sampler's independent runs check each other.
  if (estimate.converged && estimate.sampler != Sampler::tilted) estimate.check = Check::passed;
  return estimate;
}

// ---- 3. The cross-check ----

Estimate Averager::check(Estimate estimate, const Goal& goal) {
  if (!estimate.converged || estimate.check == Check::passed) return estimate;
  if (!GeneralSampler::fits(point_)) {
    return unchecked(estimate,
                     "the pilot windows are too large for the general sampler: lower upsampling, "
                     "max_delay, the pilots or the antennas");
  }
  std::unique_ptr<GeneralSampler> general = make_general_sampler();
  Verdict verdict{};
  try {
    verdict = cross_check(*measurement_, *general);
  } catch (const OutOfTime&) {
    return unchecked(estimate, "the time ran out: raise time_limit");
  }
  if (verdict.check == Check::passed) {
    estimate.check = Check::passed;
    return estimate;
  }
  if (choice_ != Sampler::automatic)
    return not_passed(estimate, verdict, "use the sampler 'auto' or 'general'");

  hand_over_to(std::move(general));
  if (std::optional<Estimate> replacement = measure_again(verdict.check, goal)) return *replacement;
  return not_passed(estimate, verdict,
                    goal.more_failures_advice + " to check it where failures are common");
}

// Measures with the general sampler, after a cross-check that did not pass. It returns nothing if
// the new estimate is no better than the tilted sampler's. After a failed check, any estimate with
// an error bar is better.
std::optional<Estimate> Averager::measure_again(Check verdict, const Goal& goal) {
  try {
    tune();
  } catch (const OutOfTime&) {
    return std::nullopt;
  }
  Estimate estimate = measure(goal);
  const bool is_better = estimate.converged || was_preliminary() ||
                         (verdict == Check::failed && is_finite(estimate.std_error));
  if (!is_better) return std::nullopt;
  return estimate;
}

// ---- Handing over to the general sampler ----

// The new sampler starts from the s of the last measurement.
std::unique_ptr<GeneralSampler> Averager::make_general_sampler() {
  auto general = std::make_unique<GeneralSampler>(point_, sampler_->search_for_s().given(),
                                                  next_stream(), *workers_);
  general->suggest_s(measurement_->source().s);
  return general;
}

// If the general sampler is better for the goal, this hands over to it, tunes it and returns true.
bool Averager::try_hand_over(const Goal& goal) {
  if (!GeneralSampler::fits(point_) || workers_->late()) return false;
  std::unique_ptr<GeneralSampler> general = make_general_sampler();
  if (!should_hand_over(*measurement_, log_value(), goal, *general)) return false;
  hand_over_to(std::move(general));
  tune();
  return true;
}

void Averager::hand_over_to(std::unique_ptr<GeneralSampler> general) {
  measurement_.reset();  // Its source refers to the old sampler.
  tilted_ = nullptr;
  sampler_ = std::move(general);
}

}  // namespace syncbound::detail
