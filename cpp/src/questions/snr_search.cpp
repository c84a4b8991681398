#include "questions/snr_search.hpp"

#include <algorithm>

#include "questions/lowest_point.hpp"
#include "questions/normal_method.hpp"
#include "questions/snr_guess.hpp"
#include "questions/snr_special_cases.hpp"
#include "support/check.hpp"

namespace syncbound::detail {
namespace {

constexpr int most_approach_steps = 4;
constexpr int most_attempts = 8;

// Within this many nats of the target, a measurement is worth making.
constexpr double near_target = 0.5;

// A measurement that runs out of packets is repeated only if it misses the target by this many nats
// and this many standard errors, and only in the first attempts.
constexpr double clear_miss = 0.3;
constexpr double clear_miss_errors = 3;
constexpr int most_unconverged_repeats = 2;

// The approach starts from at least this slope, in nats per dB. Below half of it, the bound is on
// an error floor.
constexpr double least_first_slope = 0.02;

// The measurement may use this share of atol_db, and leaves the rest to the extrapolation.
constexpr double sampling_share_of_atol = 0.95;
constexpr double least_measurement_rtol = 1e-9;
constexpr double most_measurement_rtol = 0.1;
// A value without sampling error is cheap, so its SNR is located to this share of atol_db.
constexpr double exact_share_of_atol = 0.05;

// To improve the slope, the probes get as many packets as a preliminary measurement had, or this
// share of a full measurement's packets.
constexpr double slope_packet_share = 0.15;
constexpr double least_slope_packets = 8000;

// A rough answer takes up to this many trial runs to reach this standard error.
constexpr int most_rough_trials = 4;
constexpr double rough_error_db = 0.15;

// For progress reports, a measurement is this share of the remaining work, as another may follow.
constexpr double attempt_progress_share = 0.8;

// A target that has been scaled for the trial runs must stay below 1, so its log is limited.
constexpr double highest_log_target = -0.1;

}  // namespace

SnrSearch::SnrSearch(Question& question, Link link, double target, double atol_db,
                     RequiredSnr& best_so_far)
    : question_(question),
      link_(std::move(link)),
      target_(target),
      atol_db_(atol_db),
      best_so_far_(best_so_far),
      extrapolation_(target, atol_db),
      general_sampler_has_located_(question.options().sampler == Sampler::general ||
                                   needs_general_sampler(link_)) {}

// ---- 1. Quick trial runs ----

const Crossing& SnrSearch::locate(const CrossingSearch& guess) {
  averager_ = question_.averager(link_, guess.start);
  find_rough_crossing(guess, std::log(target_));
  return crossing_;
}

void SnrSearch::find_rough_crossing(const CrossingSearch& guess, double log_target) {
  std::map<double, RoughEstimate> tried;
  const auto estimate = [&](double next_snr_db) {
    averager_->move_to(next_snr_db);
    const RoughEstimate rough = averager_->tune_quickly();
    best_so_far_.snr_db = next_snr_db;
    best_so_far_.estimate = averager_->unmeasured();
    return tried[next_snr_db] = rough;
  };
  crossing_ = find_crossing(guess, log_target, estimate);
  if (crossing_.found || !is_ofdm(link_) || !has_tracker(link_)) return;
  if (const auto lowest_db = find_lowest_point(tried, log_target, estimate)) {
    CrossingSearch falling = guess;
    falling.start = falling.high = *lowest_db;
    crossing_ = find_crossing(falling, log_target, estimate);
    crossing_.still_falling = false;
    crossing_.rises_again = true;
  }
}

RequiredSnr SnrSearch::finish() {
  if (auto always = answer_if_always_met(question_, *averager_, target_, crossing_)) return *always;
  double log_trial_target = std::log(target_);
  if (!crossing_.found) {
    const double floor_snr_db = snr_db();
    const Estimate floor = measure_flat_bound(question_, *averager_);
    // Trial runs use a fast approximation of the bound, which can have an error floor that the
    // bound itself does not have. They then aim at a target that is scaled by the ratio of the two.
    if (floor.value > 0 && floor.interval.high < target_) {
      log_trial_target -= std::log(floor.value) - averager_->log_value();
      find_rough_crossing(first_snr_guess(link_, target_),
                          std::min(log_trial_target, highest_log_target));
    }
    if (!crossing_.found)
      return answer_on_floor(question_, floor, floor_snr_db, target_, crossing_);
  }
  if (!averager_->point().is_random() && question_.options().bound == Bound::outage)
    return answer_at_capacity(question_, *averager_, crossing_);
  return measure_until_converged(approach(log_trial_target));
}

RequiredSnr SnrSearch::finish_roughly() {
  RequiredSnr result;
  if (!crossing_.found) {
    result.snr_db = snr_db() == -limit::snr_db ? -infinity : infinity;
    result.std_error_db = infinity;
    return result;
  }
  extrapolation_.guess_slope(std::max(crossing_.slope, least_first_slope));
  extrapolation_.measure_slope(*averager_, 0);
  const double slope = extrapolation_.slope();
  // Each trial's value is moved along the slope to the first trial's SNR, where they are averaged.
  const double first_snr_db = snr_db();
  RoughEstimate rough = crossing_.rough;
  double sum = 0;
  double variance = 0;
  for (int trials = 1;; ++trials) {
    const double ratio = std::exp(rough.log_value + slope * (snr_db() - first_snr_db)) / target_;
    sum += ratio;
    variance += square(ratio * rough.error);
    const double correction_db = std::log(sum / trials) / slope;
    result.snr_db = corrected_snr(first_snr_db, correction_db);
    result.std_error_db =
        std::hypot(std::sqrt(variance) / sum / slope, extrapolation_.slope_error() * correction_db);
    if (result.std_error_db <= rough_error_db || trials == most_rough_trials || question_.late())
      return result;
    move_by(result.snr_db - snr_db());
    rough = averager_->tune_quickly();
  }
}

// ---- 2. Full trial runs ----

// The quick trial runs may have been misleading, and better ones cost less than a measurement at
// the wrong SNR. This returns the correction of the SNR that is still needed, in dB.
double SnrSearch::approach(double log_target) {
  extrapolation_.guess_slope(std::max(crossing_.slope, least_first_slope));
  double correction_db = (crossing_.rough.log_value - log_target) / extrapolation_.slope();
  for (int step = 0; step < most_approach_steps; ++step) {
    move_by(correction_db);
    const double nats_above_target = averager_->tune().log_value - log_target;
    extrapolation_.measure_slope(*averager_, 0);
    correction_db = nats_above_target / extrapolation_.slope();
    if (std::abs(nats_above_target) < near_target || question_.late()) break;
  }
  return correction_db;
}

void SnrSearch::move_by(double correction_db) {
  averager_->move_to(
      std::clamp(corrected_snr(snr_db(), correction_db), -limit::snr_db, limit::snr_db));
}

// ---- 3. Measurements ----

RequiredSnr SnrSearch::measure_until_converged(double correction_db) {
  for (int number = 0; number < most_attempts; ++number) {
    move_by(correction_db);
    const Attempt attempt = measure_and_check(number);
    const Estimate& estimate = attempt.estimate;
    if (estimate.sampler == Sampler::general && !general_sampler_has_located_) {
      general_sampler_has_located_ = true;
      const double tilted_slope = extrapolation_.slope();
      if (!samplers_agree(attempt, tilted_slope)) return start_again(tilted_slope);
    } else if (averager_->was_preliminary()) {
      improve_slope(attempt);
    }
    correction_db = extrapolation_.correction_db(estimate);
    if (best_so_far_.converged) break;

    const bool ran_out_of_packets = !estimate.converged && !averager_->was_preliminary();
    if (ran_out_of_packets) {
      const bool missed_clearly =
          std::abs(correction_db) * extrapolation_.slope() >
          std::max(clear_miss_errors * relative_error(estimate), clear_miss);
      if (!missed_clearly || number >= most_unconverged_repeats) break;
      improve_slope(attempt);
    }
  }
  return conclude(correction_db);
}

// Makes one measurement at the current SNR, and updates the answer. The cross-check is made only if
// the measurement is good enough to end the search.
SnrSearch::Attempt SnrSearch::measure_and_check(int attempt_number) {
  // In the first attempt, a sampler is still tuned from the approach.
  if (attempt_number > 0 || !averager_->point().is_random()) averager_->tune();
  Goal goal = question_.goal(std::clamp(sampling_share_of_atol * atol_db_ * extrapolation_.slope(),
                                        least_measurement_rtol, most_measurement_rtol));
  goal.less_precision_advice = "raise atol_db";
  goal.more_failures_advice = "raise the target";
  if (attempt_number == 0) goal.search_target = target_;
  question_.plan_measurement(goal, attempt_progress_share);

  Attempt attempt = {averager_->measure(goal), atol_db_};
  if (attempt.estimate.samples == 0) throw OutOfTime();
  if (attempt.estimate.std_error == 0 && attempt_number + 1 < most_attempts)
    attempt.tolerance_db *= exact_share_of_atol;
  update_answer(attempt);
  if (!attempt.estimate.converged) return attempt;

  // If the extrapolation spoils the precision, a better slope costs less than another measurement.
  if (best_so_far_.std_error_db > attempt.tolerance_db) improve_slope(attempt);
  if (best_so_far_.std_error_db <= attempt.tolerance_db) {
    goal.search_target = target_;  // If the general sampler takes over, the SNR may be wrong.
    attempt.estimate = averager_->check(attempt.estimate, goal);
    update_answer(attempt);
  }
  return attempt;
}

void SnrSearch::update_answer(const Attempt& attempt) {
  best_so_far_ = extrapolation_.answer(attempt.estimate, snr_db(), attempt.tolerance_db);
}

void SnrSearch::improve_slope(const Attempt& attempt) {
  // Where the general sampler learns, most of a measurement's packets are in SMC runs, which probes
  // rarely need.
  const double share =
      averager_->was_preliminary() && !needs_general_sampler(link_) ? 1 : slope_packet_share;
  const auto packets = static_cast<double>(attempt.estimate.samples);
  extrapolation_.measure_slope(*averager_, std::max(share * packets, least_slope_packets));
  update_answer(attempt);
}

// Once the general sampler has taken over, the tilted sampler's slope cannot be trusted. This
// measures the slope again, and returns whether the two samplers agree on the value and the slope.
bool SnrSearch::samplers_agree(const Attempt& attempt, double tilted_slope) {
  extrapolation_.guess_slope(tilted_slope);
  update_answer(attempt);
  improve_slope(attempt);
  return std::abs(std::log(attempt.estimate.value / target_)) < near_target &&
         std::abs(std::log(extrapolation_.slope() / tilted_slope)) < near_target;
}

// Repeats all three steps with the general sampler, starting from the current SNR.
RequiredSnr SnrSearch::start_again(double slope) {
  best_so_far_.converged = false;
  best_so_far_.std_error_db = infinity;
  CrossingSearch guess = first_snr_guess(link_, target_);
  guess.start = snr_db();
  guess.slope = slope;
  find_rough_crossing(guess, std::log(target_));
  return finish();
}

// Returns the final answer. `correction_db` is the last measurement's distance from the target.
RequiredSnr SnrSearch::conclude(double correction_db) {
  // The measurements can reveal an error floor that the trial runs did not show.
  const double last_snr_db = snr_db();
  if (correction_db > 0 && extrapolation_.slope() < least_first_slope / 2 &&
      last_snr_db > floor_from_db / 2) {
    const Estimate floor = measure_flat_bound(question_, *averager_);
    return answer_on_floor(question_, floor, last_snr_db, target_, crossing_);
  }
  RequiredSnr result = best_so_far_;
  if (!result.converged) return result;
  check_normal_method(question_, result.estimate, result.snr_db);
  result.converged = result.estimate.converged;
  result.warning = result.estimate.warning;
  return result;
}

}  // namespace syncbound::detail
