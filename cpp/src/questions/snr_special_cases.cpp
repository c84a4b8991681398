#include "questions/snr_special_cases.hpp"

#include <algorithm>

#include "model/link.hpp"
#include "questions/causes.hpp"
#include "questions/snr_guess.hpp"
#include "support/check.hpp"

namespace syncbound::detail {
namespace {

// On a flat curve, atol_db does not determine a precision, so the bound is measured to this one.
// A time-varying link's packets cost far more, so it gets the second.
constexpr double flat_bound_rtol = 0.02;
constexpr double varying_flat_bound_rtol = 0.05;

// An impairment is named as a cause if removing it leaves less than this part of the error floor.
constexpr double part_of_floor_left = 1.0 / 3;

}  // namespace

Estimate measure_flat_bound(Question& question, Averager& averager) {
  averager.tune();
  Goal goal = question.goal(needs_general_sampler(averager.point().link) ? varying_flat_bound_rtol
                                                                         : flat_bound_rtol);
  goal.less_precision_advice = "";
  goal.more_failures_advice = "raise the target";
  question.plan_measurement(goal, 1);
  Estimate estimate = averager.measure_and_check(goal);
  if (estimate.samples == 0) throw OutOfTime();
  return estimate;
}

std::optional<RequiredSnr> answer_if_always_met(Question& question, Averager& averager,
                                                double target, const Crossing& crossing) {
  const Link link = averager.point().link;
  const double snr_db = averager.point().snr_db;
  // Without a signal the decoder can only guess, and a guess is right once in 2^bits times.
  const bool guessing_suffices = target >= 1 - std::exp2(-link.bits);
  const bool reached_lowest_snr = !crossing.found && snr_db == -limit::snr_db;
  if (!reached_lowest_snr &&
      !(guessing_suffices && question.is_below(target, link, floor_from_db, question.options())))
    return std::nullopt;

  averager.move_to(-limit::snr_db);
  const Estimate no_signal = measure_flat_bound(question, averager);
  if (no_signal.interval.low > target && !reached_lowest_snr) {
    averager.move_to(snr_db);
    return std::nullopt;
  }
  const bool surely_met = no_signal.interval.high <= target;
  RequiredSnr result;
  result.snr_db = -infinity;
  result.estimate = no_signal;
  result.converged = no_signal.converged && surely_met;
  result.warning = surely_met ? no_signal.warning
                              : "with no signal the bound is " + show(no_signal.value, 3) +
                                    ", too near the target to tell whether every SNR meets it";
  return result;
}

RequiredSnr answer_on_floor(Question& question, const Estimate& floor, double snr_db, double target,
                            const Crossing& crossing) {
  RequiredSnr result;
  result.snr_db = result.std_error_db = infinity;
  result.estimate = floor;
  explain_failure(question, result.estimate, snr_db);
  const std::string the_target = "the target " + show(target, 3);
  if (floor.value <= target) {
    result.warning = "the bound is nearly flat around " + the_target + ", and is " +
                     show(floor.value, 3) + " at " + show(snr_db, 3) + " dB: raise the target";
  } else if (crossing.still_falling && payload_warning(floor.link).empty()) {
    result.warning = the_target + " needs an SNR above the limit of " + show(snr_db, 3) +
                     " dB, where the bound is " + show(floor.value, 3) +
                     " and still falls: use more blocks or antennas";
  } else {
    const double level = std::max(target, part_of_floor_left * floor.value);
    result.warning =
        the_target + " is under an error floor of " + show(floor.value, 3) + ", because " +
        cause_of_floor(question, floor, crossing.rises_again ? floor_from_db : snr_db, level);
    if (crossing.rises_again) {
      result.warning += "; the bound is least near " + show(snr_db, 2) +
                        " dB, above which the tracker amplifies the inter-carrier interference";
    }
  }
  if (!floor.converged) result.warning += "; that value has not converged: " + floor.warning;
  return result;
}

RequiredSnr answer_at_capacity(Question& question, Averager& averager, const Crossing& crossing) {
  RequiredSnr result;
  result.snr_db = crossing.x + (crossing.rough.log_value < 0 ? 0 : snr_resolution_db);
  averager.move_to(result.snr_db);
  result.estimate = averager.measure(question.goal(flat_bound_rtol));
  result.std_error_db = snr_resolution_db;
  result.converged = true;
  return result;
}

}  // namespace syncbound::detail
