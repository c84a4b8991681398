// Trial runs walk to the answer in the log of the payload; precise measurements then settle it.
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

// It takes a payload that meets the target and one that misses, and sometimes a third.
constexpr double usual_measurements = 2.5;

constexpr double first_part = 0.2;    // of the payload that the mean SNR could carry
constexpr double least_slope = 0.1;   // of the bound's log over the payload's, so that steps end
constexpr double telling_errors = 6;  // between two measurements, for a slope to be taken from them
constexpr int guided_attempts = 6;    // after which the rest are bisections
constexpr double settled_growth = 1.15;  // of the payload, under which the best pilot count stays

class BitsSearch {
 public:
  // It keeps `so_far` up to date, for when the time runs out.
  BitsSearch(Question& question, const Link& link, double snr_db, double target, double start,
             MaxBits& so_far)
      : question_(question),
        so_far_(so_far),
        target_(target),
        most_(static_cast<int>(std::min<double>(std::ceil(capacity_bits(link)) + 1, limit::bits))),
        averager_(question.averager(link, snr_db)) {
    // The bound falls as x = -log(bits) grows.
    const double slope = std::min<double>(link.blocks * link.antennas, -std::log(target));
    const Walk walk = {-std::log(start), slope, -std::log(most_), 0, 1, 0.5 / start, infinity};
    std::optional<RoughEstimate> rough;
    const Crossing crossing = find_crossing(walk, std::log(target), [&](double x) {
      const auto bits = static_cast<int>(std::lround(std::exp(-x)));
      if (!rough || bits != this->bits()) {
        averager_->set_bits(bits);
        rough = averager_->tune(true);
        so_far_.bits = bits;
        so_far_.estimate = averager_->unmeasured();
      }
      return *rough;
    });
    slope_ = std::max(crossing.slope, least_slope) / bits();
  }

  [[nodiscard]] int bits() const { return averager_->point().link.bits; }

  MaxBits finish(double rtol) {
    int meets = 0;  // the answer lies from here up to, but not at, `misses`
    int misses = most_ + 1;
    MaxBits result;
    std::string doubt;  // about `misses`
    std::optional<std::pair<int, double>> last;
    for (int attempt = 0; misses - meets > 1; ++attempt) {
      const RoughEstimate rough = averager_->tune();
      question_.plan_measurement(question_.goal(rtol), 1 / (usual_measurements - (attempt > 0)));
      Estimate estimate = averager_->measure(question_.goal(rtol));
      if (estimate.samples == 0) throw OutOfTime();
      if (estimate.value <= target_ || bits() == 1)
        estimate = averager_->check(estimate, question_.goal(rtol));
      const double room =
          std::log(target_) - (estimate.value > 0 ? std::log(estimate.value) : rough.log_value);
      const int tried = bits();
      (room >= 0 ? meets : misses) = tried;
      if (room < 0) doubt = doubt_about_miss(estimate);
      if (room >= 0 || meets == 0) result.estimate = std::move(estimate);
      so_far_.bits = result.estimate.link.bits;
      so_far_.estimate = result.estimate;
      if (last && std::abs(last->second - room) > telling_errors * rtol) {
        slope_ = std::abs((last->second - room) / (tried - last->first));
      }
      last = {tried, room};
      // Where a bit changes the bound by less than its error bar, one more look decides nothing.
      if (room >= 0 && room < std::min(rtol, result.estimate.std_error / target_) &&
          slope_ < rtol) {
        doubt.clear();
        break;
      }
      const double next =
          attempt < guided_attempts ? tried + std::floor(room / slope_) : (meets + misses) / 2.0;
      if (misses - meets > 1)
        averager_->set_bits(static_cast<int>(std::clamp(next, meets + 1.0, misses - 1.0)));
    }
    const double snr_db = averager_->point().snr_db;
    question_.check_method(result.estimate, snr_db);
    explain_failure(question_, result.estimate, snr_db);
    result.bits = meets;
    result.converged = meets > 0 && result.estimate.converged && doubt.empty();
    result.warning = result.estimate.converged || meets == 0 ? doubt : result.estimate.warning;
    if (meets == 0 && doubt.empty()) {
      result.warning = "not even one bit meets the target " + show(target_, 3) + ": its bound is " +
                       show(result.estimate.value, 3) + ", because " +
                       cause_of_failure(question_, result.estimate, snr_db, target_);
    }
    return result;
  }

 private:
  // An estimate rules a payload out if it has converged, or if all of its interval does.
  [[nodiscard]] std::string doubt_about_miss(const Estimate& miss) const {
    if (miss.converged || (miss.interval.low > target_ && averager_->s_has_settled())) return "";
    return "a payload of " + std::to_string(miss.link.bits) +
           (miss.link.bits == 1 ? " bit" : " bits") + " may meet the target too, as its bound of " +
           show(miss.value, 3) + " has not converged: " + miss.warning;
  }

  Question& question_;
  MaxBits& so_far_;
  double target_;
  int most_;
  std::unique_ptr<Averager> averager_;
  double slope_;  // of the bound's log, per bit
};

MaxBits search_bits(Question& question, Link current, double snr_db, double target, double rtol,
                    double start, MaxBits& so_far) {
  auto search = std::make_unique<BitsSearch>(question, current, snr_db, target, start, so_far);
  for (int round = 0; question.optimizes_pilots() && round < most_pilot_rounds && !question.late();
       ++round) {
    current.bits = search->bits();
    Link winner = best_pilots(question, current, snr_db, rtol);
    if (winner.pilots == current.pilots) break;
    current = std::move(winner);
    search = std::make_unique<BitsSearch>(question, current, snr_db, target, current.bits, so_far);
    if (search->bits() < settled_growth * current.bits) break;
  }
  return search->finish(rtol);
}

}  // namespace

MaxBits max_bits(const Link& link, double snr_db, double target, const BitsOptions& options) {
  Link current = link;
  current.bits = 1;
  validate(current);
  check_snr(snr_db);
  check_target(target);
  Question question(options, current);
  check_goal(question.goal(options.rtol));
  question.foresee(usual_measurements * usual_packets(question.goal(options.rtol)));
  current = question.optimizes_pilots() ? first_pilots(question, current)
                                        : subject_of(current, options.bound);
  const double shannon =
      current.data_symbols() * current.blocks * std::log2(1 + from_db(snr_db) * link.antennas);
  const double start = std::max(first_part * std::min(shannon, capacity_bits(current)), 1.0);
  MaxBits result;
  result.bits = current.bits = static_cast<int>(std::min<double>(start, limit::bits));
  result.estimate = unmeasured_estimate(current);
  try {
    result = search_bits(question, current, snr_db, target, options.rtol, start, result);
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
