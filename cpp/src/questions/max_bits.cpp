// The public function max_bits(). Quick trial runs step towards the answer in the log of the
// payload, and precise measurements of neighbouring payloads then settle it.
#include <algorithm>

#include "model/link.hpp"
#include "questions/causes.hpp"
#include "questions/choice_of_bound.hpp"
#include "questions/crossing.hpp"
#include "questions/normal_method.hpp"
#include "questions/optimize_pilots.hpp"
#include "questions/question.hpp"
#include "support/check.hpp"

namespace syncbound {
namespace {

using namespace detail;

// For progress reports: the search measures a payload that meets the target and one that misses it,
// and sometimes a third.
constexpr double usual_measurements = 2.5;

// The search starts from this part of the payload that the mean SNR could carry.
constexpr double first_part_of_capacity = 0.2;

// The slope of the bound's log against the payload's log is at least this, which limits the steps.
constexpr double least_payload_slope = 0.1;

// Two measurements give a new slope if they differ by this many times rtol.
constexpr double rtols_for_a_slope = 6;

// The first attempts follow the slope, and any later ones bisect.
constexpr int attempts_along_slope = 6;

// If new pilots raise the payload by less than this factor, they stay the best for the new payload.
constexpr double settled_payload_growth = 1.15;

// At the time limit, the search throws OutOfTime, and `best_so_far` holds its latest answer.
class BitsSearch {
 public:
  BitsSearch(Question& question, const Link& link, double snr_db, double target,
             MaxBits& best_so_far)
      : question_(question),
        best_so_far_(best_so_far),
        target_(target),
        averager_(question.averager(link, snr_db)),
        diversity_(link.blocks * link.antennas),
        most_bits_(
            static_cast<int>(std::min<double>(std::ceil(capacity_bits(link)) + 1, limit::bits))),
        least_missing_(most_bits_ + 1) {}

  // Finds the payload roughly, with quick trial runs, and returns it.
  int locate(double first_bits) {
    // The bound falls as x = -log(bits) grows.
    const double slope = std::min<double>(diversity_, -std::log(target_));
    const CrossingSearch search = {-std::log(first_bits), slope,   -std::log(most_bits_), 0, 1,
                                   0.5 / first_bits,      infinity};
    std::optional<RoughEstimate> rough;
    const Crossing crossing = find_crossing(search, std::log(target_), [&](double x) {
      const auto next_bits = static_cast<int>(std::lround(std::exp(-x)));
      if (!rough || next_bits != bits()) {
        averager_->set_bits(next_bits);
        rough = averager_->tune_quickly();
        best_so_far_.bits = next_bits;
        best_so_far_.estimate = averager_->unmeasured();
      }
      return *rough;
    });
    nats_per_bit_ = std::max(crossing.slope, least_payload_slope) / bits();
    return bits();
  }

  // Measures payloads until one meets the target and the next larger one misses it.
  MaxBits finish(double rtol) {
    std::optional<Margin> last;
    for (int attempt = 0;; ++attempt) {
      const Margin margin = measure_payload(rtol, attempt);
      if (last && std::abs(last->nats - margin.nats) > rtols_for_a_slope * rtol)
        nats_per_bit_ = std::abs((last->nats - margin.nats) / (margin.bits - last->bits));
      last = margin;
      // If the margin and the effect of one bit are both within the error bar, another measurement
      // could decide nothing.
      if (margin.nats >= 0 && margin.nats < std::min(rtol, estimate_.std_error / target_) &&
          nats_per_bit_ < rtol) {
        doubt_.clear();
        break;
      }
      if (least_missing_ - most_meeting_ <= 1) break;
      const double next = attempt < attempts_along_slope
                              ? margin.bits + std::floor(margin.nats / nats_per_bit_)
                              : (most_meeting_ + least_missing_) / 2.0;
      averager_->set_bits(
          static_cast<int>(std::clamp(next, most_meeting_ + 1.0, least_missing_ - 1.0)));
    }
    return conclude();
  }

 private:
  // How far a payload's bound lies below the target. A negative margin misses the target.
  struct Margin {
    int bits;
    double nats;
  };

  [[nodiscard]] int bits() const { return averager_->point().link.bits; }

  // Measures the current payload, and narrows the range in which the answer lies.
  Margin measure_payload(double rtol, int attempt) {
    const RoughEstimate rough = averager_->tune();
    const Goal goal = question_.goal(rtol);
    question_.plan_measurement(goal,
                               1 / (attempt == 0 ? usual_measurements : usual_measurements - 1));
    Estimate estimate = averager_->measure(goal);
    if (estimate.samples == 0) throw OutOfTime();
    // Missed failures would only raise the value, so a payload that misses needs no cross-check,
    // unless its estimate is the one to be returned.
    if (estimate.value <= target_ || bits() == 1) estimate = averager_->check(estimate, goal);

    const double log_value = estimate.value > 0 ? std::log(estimate.value) : rough.log_value;
    const Margin margin = {bits(), std::log(target_) - log_value};
    if (margin.nats >= 0) {
      most_meeting_ = bits();
    } else {
      least_missing_ = bits();
      doubt_ = doubt_about_miss(estimate);
    }
    if (margin.nats >= 0 || most_meeting_ == 0) estimate_ = std::move(estimate);
    best_so_far_.bits = estimate_.link.bits;
    best_so_far_.estimate = estimate_;
    return margin;
  }

  // An estimate rules a payload out if it has converged, or if its whole confidence interval is
  // above the target. Otherwise this returns a warning.
  [[nodiscard]] std::string doubt_about_miss(const Estimate& miss) const {
    if (miss.converged || (miss.interval.low > target_ && averager_->s_has_settled())) return "";
    return "a payload of " + std::to_string(miss.link.bits) +
           (miss.link.bits == 1 ? " bit" : " bits") + " may meet the target too, as its bound of " +
           show(miss.value, 3) + " has not converged: " + miss.warning;
  }

  MaxBits conclude() {
    const double snr_db = averager_->point().snr_db;
    MaxBits result;
    result.bits = most_meeting_;
    result.estimate = estimate_;
    check_normal_method(question_, result.estimate, snr_db);
    explain_failure(question_, result.estimate, snr_db);
    result.converged = result.bits > 0 && result.estimate.converged && doubt_.empty();
    result.warning =
        result.estimate.converged || result.bits == 0 ? doubt_ : result.estimate.warning;
    if (result.bits == 0 && doubt_.empty()) {
      result.warning = "not even one bit meets the target " + show(target_, 3) + ": its bound is " +
                       show(result.estimate.value, 3) + ", because " +
                       cause_of_failure(question_, result.estimate, snr_db, target_);
    }
    return result;
  }

  Question& question_;
  MaxBits& best_so_far_;
  double target_;
  std::unique_ptr<Averager> averager_;
  int diversity_;
  int most_bits_;
  double nats_per_bit_ = 0;  // the slope of the bound's log

  // The answer is at least `most_meeting_`, and is less than `least_missing_`.
  int most_meeting_ = 0;
  int least_missing_;
  Estimate estimate_;  // for `most_meeting_`, or for the last payload while none meets the target
  std::string doubt_;  // a warning if `least_missing_` might meet the target after all
};

// Alternates between locating the payload and choosing the pilots, and finishes the last search.
MaxBits search_bits_and_pilots(Question& question, Link link, double snr_db, double target,
                               double rtol, double first_bits, MaxBits& best_so_far) {
  std::optional<BitsSearch> search(std::in_place, question, link, snr_db, target, best_so_far);
  int bits = search->locate(first_bits);
  for (int round = 0; question.optimizes_pilots() && round < most_pilot_rounds && !question.late();
       ++round) {
    link.bits = bits;
    Link winner = best_pilots(question, link, snr_db, rtol);
    if (winner.pilots == link.pilots) break;
    link = std::move(winner);
    bits = search.emplace(question, link, snr_db, target, best_so_far).locate(link.bits);
    if (bits < settled_payload_growth * link.bits) break;
  }
  return search->finish(rtol);
}

}  // namespace

MaxBits max_bits(const Link& link, double snr_db, double target, const BitsOptions& options) {
  Link first_link = link;
  first_link.bits = 1;  // The caller's payload is ignored, so it must not be refused.
  validate(first_link);
  check_snr(snr_db);
  check_target(target);
  Question question(options, first_link);
  check_goal(question.goal(options.rtol));
  question.plan_call(usual_measurements * usual_packets(question.goal(options.rtol)));

  first_link = question.optimizes_pilots() ? first_pilots(question, first_link)
                                           : link_for_bound(first_link, options.bound);
  const double shannon_bits = first_link.data_symbols() * first_link.blocks *
                              std::log2(1 + from_db(snr_db) * link.antennas);
  const double first_bits =
      std::max(first_part_of_capacity * std::min(shannon_bits, capacity_bits(first_link)), 1.0);
  first_link.bits = static_cast<int>(std::min<double>(first_bits, limit::bits));

  // The search keeps this result up to date, so that there is an answer if the time runs out.
  MaxBits result;
  result.bits = first_link.bits;
  result.estimate = unmeasured_estimate(first_link);
  try {
    result = search_bits_and_pilots(question, first_link, snr_db, target, options.rtol, first_bits,
                                    result);
  } catch (const OutOfTime&) {
    result.warning =
        "the time ran out before the search ended, so the payload is only a guess: raise "
        "time_limit";
  }
  question.label(result.estimate, link, snr_db);
  result.link = result.estimate.link;
  return result;
}

}  // namespace syncbound
