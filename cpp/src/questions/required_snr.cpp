// Trial runs walk to the answer while the sampler tunes itself; two more give the curve's slope,
// and one precise measurement, corrected along that slope, gives the answer.
#include <algorithm>

#include "model/link.hpp"
#include "questions/causes.hpp"
#include "questions/choice_of_bound.hpp"
#include "questions/crossing.hpp"
#include "questions/question.hpp"
#include "support/check.hpp"

namespace syncbound {
namespace {

using namespace detail;

constexpr double nats_per_db = 0.23025850929940457;
constexpr double floor_from_db = 60;
constexpr double attempt_share = 0.8;  // of the work left, as another measurement may follow

// The first guess: the dB that a code loses to capacity, and that estimation loses; the walk's
// first and shortest steps in dB; and limits within which its formulas hold.
constexpr double code_loss_db = 3;
constexpr double estimation_loss_db = 2;
constexpr double first_step_db = 7;
constexpr double resolution_db = 1e-4;
constexpr double most_diversity = 200;
constexpr double most_rate = 4;  // nats a symbol

// The slope is taken between probes this many nats apart, and at most this many dB from the centre.
// Besides their noise it is unsure by a few percent. A fall far from the wanted one is tried again.
constexpr double probe_nats = 1.2;
constexpr double most_reach_db = 3;
constexpr double least_slope_error = 0.03;
constexpr double fall_tolerance = 2.5;
constexpr double straight_nats = 2;  // over which the slope changes by about itself

// After a measurement, the slope gets as many packets as scouting took, or this part of a full
// measurement's.
constexpr double slope_share = 0.15;
constexpr double least_slope_packets = 8000;

constexpr int most_looks = 4;  // for the slope, and for the place to measure at
constexpr int most_attempts = 8;
constexpr double longest_move_db = 6;
constexpr double near_miss = 0.5;  // nats from the target, at which a measurement is worth making
constexpr double notable_miss = 0.3;       // nats, beyond which it is made again
constexpr double least_walk_slope = 0.02;  // nats a dB; under half of this, the bound is on a floor

// The parts of atol_db for the measurement, and for the root where nothing is random.
constexpr double sampling_share = 0.95;
constexpr double steady_share = 0.05;
constexpr double least_rtol = 1e-9;
constexpr double most_rtol = 0.1;
constexpr double floor_rtol = 0.02;
constexpr double notable_part = 1.0 / 3;  // of a floor, for an impairment to be named as its cause
constexpr double least_pilot_rtol = 0.01;
constexpr double settled_move_db = 0.7;  // under which the best pilot count stays

// From the outage of a capacity-achieving code, with a few dB for all the rest.
Walk first_guess(const Link& link, double target) {
  const double diversity = link.blocks * link.antennas * (1 + link.rician_k / 2);
  const double order = std::min(diversity, most_diversity);
  const double log_factorial =
      (order + 0.5) * std::log(order) - order + 0.92 + 1 / (12 * order);  // Stirling's
  const double margin = std::max(
      std::log(order) - (log_factorial + std::log(target)) / order - (order > 8 ? 0.7 : 0), 0.0);
  const double rate = std::min(link.bits * ln2 / (link.data_symbols() * link.blocks), most_rate);
  const double snr_db = (std::log(std::expm1(rate) / link.antennas) + margin) / nats_per_db +
                        code_loss_db + (estimates_gain(link) ? estimation_loss_db : 0);
  const double slope = nats_per_db * std::min(0.85 * diversity + 0.15, -1.5 * std::log(target));
  return {snr_db,        slope,         -limit::snr_db, limit::snr_db,
          first_step_db, resolution_db, floor_from_db};
}

// With no more bits than that term, the normal approximation is not monotonic in the SNR.
void check_third_order_term(const Link& link) {
  const double term =
      std::log2(Alphabet(link).axes == 1 ? link.blocklength : 2 * link.blocklength) / 2;
  if (link.bits > term) return;
  refuse("bits", std::to_string(link.bits),
         "above " + show(term, 3) +
             " for the bound 'normal_approximation', which gives that many for free at any SNR; "
             "the bound 'converse' holds for any payload");
}

struct Slope {
  double value;  // the fall of the bound's log, per dB
  double error;  // relative
};

struct Attempt {
  Estimate estimate;
  double tolerance_db;  // for the SNR that follows from it
};

double relative_error(const Estimate& estimate) {
  return estimate.value > 0 ? estimate.std_error / estimate.value : infinity;
}

class SnrSearch {
 public:
  // It keeps `so_far` up to date, for when the time runs out.
  SnrSearch(Question& question, const Link& link, double target, double atol_db, const Walk& walk,
            RequiredSnr& so_far)
      : question_(question),
        target_(target),
        atol_db_(atol_db),
        averager_(question.averager(link, walk.start)),
        so_far_(so_far),
        walked_by_general_(question.options().sampler == Sampler::general) {
    cross(walk, std::log(target));
  }

  [[nodiscard]] const Crossing& crossing() const { return crossing_; }

  RequiredSnr finish() {
    const double log_target = std::log(target_);
    double log_ratio = 0;  // of the bound to the trials' stand-in for it
    if (auto always = met_at_any_snr()) return *always;
    if (!crossing_.found) {
      const double snr_db = averager_->point().snr_db;
      const Estimate floor = measure_end();
      // The floor may be the stand-in's alone.
      if (!(floor.value > 0 && floor.interval.high < target_)) return on_floor(floor, snr_db);
      log_ratio = std::log(floor.value) - averager_->log_value();
      cross(first_guess(averager_->point().link, target_), std::min(log_target - log_ratio, -0.1));
      if (!crossing_.found) return on_floor(floor, snr_db);
    }
    if (!averager_->point().random() && question_.options().bound == Bound::outage)
      return at_capacity();
    return close_in(approach(log_target - log_ratio));
  }

 private:
  // The walk's trials were quick ones, and may have misled it. Better ones are cheaper than a
  // measurement in the wrong place. Returns the dB that are left to go.
  double approach(double log_goal) {
    slope_ = {std::max(crossing_.slope, least_walk_slope), 1};
    double correction = (crossing_.rough.log_value - log_goal) / slope_.value;
    for (int look = 0; look < most_looks; ++look) {
      move_by(correction);
      const double miss = averager_->tune().log_value - log_goal;
      measure_slope(0);
      correction = miss / slope_.value;
      if (std::abs(miss) < near_miss || question_.late()) break;
    }
    return correction;
  }

  RequiredSnr close_in(double correction) {
    for (int number = 0; number < most_attempts; ++number) {
      move_by(correction);
      const Attempt attempt = measure_and_check(number);
      const Estimate& estimate = attempt.estimate;
      if (estimate.sampler == Sampler::general && !std::exchange(walked_by_general_, true)) {
        if (!keep_walk_after_handover(attempt)) return finish();
      } else if (averager_->has_scouted()) {
        sharpen_slope(attempt);
      }
      correction = correction_for(estimate);
      // A measurement that ran out of samples is final, unless it clearly missed the target.
      const bool missed = std::abs(correction) * slope_.value >
                          std::max(3 * relative_error(estimate), notable_miss);
      const bool ran_out = !estimate.converged && !averager_->has_scouted();
      if (so_far_.converged || (ran_out && (!missed || number >= 2))) break;
      if (ran_out) sharpen_slope(attempt);
    }
    const double measured_at = averager_->point().snr_db;
    if (correction > 0 && slope_.value < least_walk_slope / 2 && measured_at > floor_from_db / 2)
      return on_floor(measure_end(), measured_at);
    RequiredSnr result = so_far_;
    if (!result.converged) return result;
    question_.check_method(result.estimate, result.snr_db);
    result.converged = result.estimate.converged;
    result.warning = result.estimate.warning;
    return result;
  }

  // Only a measurement that would give the answer is worth its check.
  Attempt measure_and_check(int number) {
    if (number > 0 || !averager_->point().random()) averager_->tune();
    Goal goal = goal_of(std::clamp(sampling_share * atol_db_ * slope_.value, least_rtol, most_rtol),
                        "raise atol_db");
    if (number == 0) goal.scouts_for = target_;
    question_.plan_measurement(goal, attempt_share);
    Attempt attempt = {averager_->measure(goal), atol_db_};
    if (attempt.estimate.samples == 0) throw OutOfTime();
    if (attempt.estimate.std_error == 0 && number + 1 < most_attempts)
      attempt.tolerance_db *= steady_share;
    so_far_ = conclude(attempt);
    if (!attempt.estimate.converged) return attempt;
    // A better slope is cheaper than another measurement.
    if (so_far_.std_error_db > attempt.tolerance_db) sharpen_slope(attempt);
    if (so_far_.std_error_db <= attempt.tolerance_db) {
      goal.scouts_for = target_;  // in case the general sampler takes over
      attempt.estimate = averager_->check(attempt.estimate, goal);
      so_far_ = conclude(attempt);
    }
    return attempt;
  }

  // The slope is void if it came from a sampler that has given way, and so is the walk unless the
  // two samplers agree. If they do not, this walks again and returns false.
  bool keep_walk_after_handover(const Attempt& attempt) {
    const double before = slope_.value;
    slope_.error = 1;
    so_far_ = conclude(attempt);
    sharpen_slope(attempt);
    if (std::abs(std::log(attempt.estimate.value / target_)) < near_miss &&
        std::abs(std::log(slope_.value / before)) < near_miss)
      return true;
    so_far_.converged = false;
    so_far_.std_error_db = infinity;
    Walk again = first_guess(averager_->point().link, target_);
    again.start = averager_->point().snr_db;
    again.slope = before;
    cross(again, std::log(target_));
    return false;
  }

  void sharpen_slope(const Attempt& attempt) {
    const double share = averager_->has_scouted() ? 1 : slope_share;
    const auto packets = static_cast<double>(attempt.estimate.samples);
    measure_slope(std::max(share * packets, least_slope_packets));
    so_far_ = conclude(attempt);
  }

  void measure_slope(double packets) {
    const double wanted = probe_nats * std::min(1.0, -std::log(target_) / 2);  // between the probes
    for (int attempt = 0; attempt < most_looks; ++attempt) {
      const double reach = std::min(wanted / 2 / slope_.value, most_reach_db);
      const Fall fall = averager_->fall_over(2 * reach, packets);
      const double seen = std::clamp(fall.nats, wanted / 100, 30 * wanted);
      slope_ = {seen / (2 * reach), std::hypot(fall.error / seen, least_slope_error)};
      if (seen < fall_tolerance * wanted &&
          (seen > wanted / fall_tolerance || reach == most_reach_db))
        break;
    }
  }

  // The dB from a measurement to the target.
  [[nodiscard]] double correction_for(const Estimate& estimate) const {
    return estimate.value > 0 ? std::log(estimate.value / target_) / slope_.value : -1;
  }

  void move_by(double db) {
    averager_->move_to(std::clamp(corrected_snr(db), -limit::snr_db, limit::snr_db));
  }

  [[nodiscard]] Goal goal_of(double rtol, const char* looser) const {
    return {rtol, std::nullopt, question_.options().max_samples, looser, "raise the target"};
  }

  [[nodiscard]] double corrected_snr(double correction) const {
    return averager_->point().snr_db + std::clamp(correction, -longest_move_db, longest_move_db);
  }

  void cross(const Walk& walk, double log_target) {
    crossing_ = find_crossing(walk, log_target, [this](double snr_db) {
      averager_->move_to(snr_db);
      const RoughEstimate rough = averager_->tune(true);
      so_far_.snr_db = snr_db;
      so_far_.estimate = averager_->unmeasured();
      return rough;
    });
  }

  // With no fading, the outage falls from 1 to 0 where the capacity reaches the rate.
  RequiredSnr at_capacity() {
    RequiredSnr result;
    result.snr_db = crossing_.x + (crossing_.rough.log_value < 0 ? 0 : resolution_db);
    averager_->move_to(result.snr_db);
    result.estimate = averager_->measure(question_.goal(floor_rtol));
    result.std_error_db = resolution_db;
    result.converged = true;
    return result;
  }

  // Moves the estimate along the curve, to the answer.
  [[nodiscard]] RequiredSnr conclude(const Attempt& attempt) const {
    Estimate estimate = attempt.estimate;
    const double correction = correction_for(estimate);
    // The slope is also unsure by how much it changes on the way.
    const double bending =
        square(correction) * slope_.value / std::min(-std::log(target_), straight_nats);
    RequiredSnr result;
    result.snr_db = corrected_snr(correction);
    result.std_error_db = std::hypot(relative_error(estimate) / slope_.value,
                                     std::hypot(correction * slope_.error, bending / 2));
    const bool checked = estimate.check == Check::passed;
    result.converged = estimate.converged && checked && result.std_error_db <= attempt.tolerance_db;
    if (estimate.value > 0) {
      const double factor = target_ / estimate.value;
      estimate.value = target_;
      estimate.std_error *= factor;
      estimate.interval = {std::min(estimate.interval.low * factor, target_),
                           std::clamp(estimate.interval.high * factor, target_, 1.0)};
    }
    if (!result.converged) {
      result.warning =
          "the SNR has a standard error of " + show(result.std_error_db, 2) +
          " dB, for an atol_db of " + show(atol_db_, 3) + ": " +
          (estimate.converged ? "the bound is nearly flat here, so raise atol_db or the target"
                              : estimate.warning);
    }
    if (estimate.converged && !checked) {
      estimate.converged = false;
      estimate.warning = "the value was not checked, as the SNR has not converged";
    }
    result.estimate = std::move(estimate);
    return result;
  }

  // The bound where the walk ended without a crossing.
  Estimate measure_end() {
    averager_->tune();
    const Goal goal = goal_of(floor_rtol, "");
    question_.plan_measurement(goal, 1);
    Estimate estimate = averager_->measure_and_check(goal);
    if (estimate.samples == 0) throw OutOfTime();
    return estimate;
  }

  // With no signal at all, a guess is right once in 2^bits times.
  std::optional<RequiredSnr> met_at_any_snr() {
    const Link link = averager_->point().link;
    const double snr_db = averager_->point().snr_db;
    const bool ran_out = !crossing_.found && snr_db == -limit::snr_db;
    if (!ran_out && (target_ < 1 - std::exp2(-link.bits) ||
                     !question_.stays_under(target_, link, floor_from_db, question_.options())))
      return std::nullopt;
    averager_->move_to(-limit::snr_db);
    RequiredSnr result;
    result.snr_db = -infinity;
    const Estimate& most = result.estimate = measure_end();
    if (most.interval.low > target_ && !ran_out) {
      averager_->move_to(snr_db);
      return std::nullopt;
    }
    result.converged = most.converged && most.interval.high <= target_;
    result.warning = most.interval.high <= target_
                         ? most.warning
                         : "with no signal the bound is " + show(most.value, 3) +
                               ", too near the target to tell whether every SNR meets it";
    return result;
  }

  RequiredSnr on_floor(const Estimate& floor, double snr_db) {
    RequiredSnr result;
    result.snr_db = result.std_error_db = infinity;
    result.estimate = floor;
    explain_failure(question_, result.estimate, snr_db);
    const std::string target = "the target " + show(target_, 3);
    const double level = std::max(target_, notable_part * floor.value);
    if (floor.value <= target_) {
      result.warning = "the bound is nearly flat around " + target + ", and is " +
                       show(floor.value, 3) + " at " + show(snr_db, 3) + " dB: raise the target";
    } else if (crossing_.falling && overload(floor.link).empty()) {
      result.warning = target + " needs an SNR above the limit of " + show(snr_db, 3) +
                       " dB, where the bound is " + show(floor.value, 3) +
                       " and still falls: use more blocks or antennas";
    } else {
      result.warning = target + " is under an error floor of " + show(floor.value, 3) +
                       ", because " + cause_of_floor(question_, floor, snr_db, level);
    }
    if (!floor.converged) result.warning += "; that value has not converged: " + floor.warning;
    return result;
  }

  Question& question_;
  double target_;
  double atol_db_;
  std::unique_ptr<Averager> averager_;
  RequiredSnr& so_far_;
  bool walked_by_general_;
  Crossing crossing_{};
  Slope slope_{};
};

RequiredSnr search_snr(Question& question, Link current, double target, double atol_db, Walk walk,
                       RequiredSnr& so_far) {
  auto search = std::make_unique<SnrSearch>(question, current, target, atol_db, walk, so_far);
  // The best count at the SNR that it needs is the best of all, so the two searches alternate.
  for (int round = 0; question.optimizes_pilots() && round < most_pilot_rounds && !question.late();
       ++round) {
    const Crossing before = search->crossing();
    const double rtol = std::clamp(atol_db * before.slope, least_pilot_rtol, most_rtol);
    Link winner = best_pilots(question, current, before.x, before.found ? rtol : most_rtol);
    if (winner.pilots == current.pilots) break;
    current = std::move(winner);
    if (before.found) {
      walk.start = before.x;
      walk.slope = before.slope;
    }
    search = std::make_unique<SnrSearch>(question, current, target, atol_db, walk, so_far);
    if (std::abs(search->crossing().x - before.x) < settled_move_db) break;
  }
  return search->finish();
}

}  // namespace

RequiredSnr required_snr(const Link& link, double target, const SnrOptions& options) {
  validate(link);
  check_target(target);
  check_positive("atol_db", options.atol_db, 10);
  Question question(options, link);
  if (options.bound == Bound::normal_approximation) check_third_order_term(link);
  const Link current =
      question.optimizes_pilots() ? first_pilots(question, link) : subject_of(link, options.bound);
  Walk walk = first_guess(current, target);
  walk.start = std::clamp(walk.start, walk.low, walk.high);
  question.foresee(usual_packets(question.goal(options.atol_db * walk.slope)));
  RequiredSnr result;
  result.snr_db = walk.start;
  result.std_error_db = infinity;
  result.estimate = unmeasured_estimate(current);
  try {
    result = search_snr(question, current, target, options.atol_db, walk, result);
  } catch (const OutOfTime&) {
    result.converged = false;
    result.warning = is_finite(result.std_error_db)
                         ? "the time ran out before the SNR met atol_db: raise time_limit"
                         : "the time ran out before the SNR was measured, so it is only a guess: "
                           "raise time_limit";
  }
  question.label(result.estimate, link, result.snr_db);
  result.link = result.estimate.link;
  result.ebn0_db = result.estimate.ebn0_db;
  return result;
}

}  // namespace syncbound
