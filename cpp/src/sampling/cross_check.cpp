#include "sampling/cross_check.hpp"

#include <algorithm>

#include "support/check.hpp"

namespace syncbound::detail {
namespace {

// All values in this file are relative to the measured value.

// The check can pass once the true value is below this.
constexpr double ratio_to_rule_out = 2;

// By Markov's inequality, chance gives this ratio in fewer than 1 of as many checks. So it fails
// the check however much the runs scatter.
constexpr double overwhelming_ratio = 200;

// The standard errors that are needed to rule a value out, to raise a suspicion, and to fail.
constexpr double errors_to_rule_out = 1.5;
constexpr double errors_to_suspect = 2;
constexpr double errors_to_fail = 3;

// After a failed check, the confidence interval reaches this many standard errors above the general
// sampler's value.
constexpr double errors_in_widened_interval = 2;

// A smaller difference between the two samplers does not matter.
constexpr double least_notable_difference = 0.04;
// A measurement that is more precise than this does not get a stricter check.
constexpr double least_measurement_error = 0.015;
// By chance, a survey may find this many times the measurement's unusual failures.
constexpr double unusual_scatter = 2;

// Without a suspicion, the check continues only while it has cost less than this part of the
// measurement's time.
constexpr double check_time_share = 0.25;

// The earlier stages have too few runs to estimate their own scatter.
constexpr int first_stage_that_can_fail = 3;
// By this stage, the surveys have had 500 times the packets of the smallest run.
constexpr int last_check_stage = 8;

// A weighted mean of independent values.
class WeightedMean {
 public:
  void add(double value, double weight) {
    values_.emplace_back(value, weight);
    weighted_sum_ += value * weight;
    total_weight_ += weight;
  }

  [[nodiscard]] double mean() const { return values_.empty() ? 0 : weighted_sum_ / total_weight_; }

  // The variance of the mean.
  [[nodiscard]] double variance() const {
    if (values_.empty()) return 0;
    const double centre = mean();
    double sum = 0;
    for (const auto& [value, weight] : values_) sum += square((value - centre) * weight);
    return sum / square(total_weight_) * length(values_) / (length(values_) - 1);
  }

 private:
  std::vector<std::pair<double, double>> values_;
  double weighted_sum_ = 0;
  double total_weight_ = 0;
};

// An estimate in the general sampler's two parts (see BoundSplit).
struct SplitEstimate {
  WeightedMean covered;  // from the independent draws
  WeightedMean excess;   // from the SMC runs

  [[nodiscard]] double mean() const { return covered.mean() + excess.mean(); }
  [[nodiscard]] double variance() const { return covered.variance() + excess.variance(); }
};

// Collects what the surveys have found: all failures, and those that are unusual for the tilted
// sampler.
class Evidence {
 public:
  Evidence(double log_measured, const TypicalFailures& typical)
      : log_measured_(log_measured), typical_(typical) {}

  // Each batch of draws is one independent value, and so is each SMC run. A run is weighted by its
  // size.
  void add(const GeneralTrial& survey, double run_size) {
    const double batches = 1.0 * survey.draws / batch_size;
    for (int first = 0; first < survey.draws; first += batch_size) {
      const TermSums sums = sum_terms(survey, first, first + batch_size);
      all_.covered.add(sums.all * batches / survey.size(), 1);
      unusual_.covered.add(sums.unusual * batches / survey.size(), 1);
    }
    draws_ += survey.draws;
    const double runs = length(survey.runs);
    for (const GeneralTrial::Run& run : survey.runs) {
      const TermSums sums = sum_terms(survey, run.first, run.end);
      all_.excess.add(sums.all * runs / survey.size(), run_size);
      unusual_.excess.add(sums.unusual * runs / survey.size(), run_size);
      weighted_run_variances_ += run.variance * square(run_size);
      run_weights_ += run_size;
    }
  }

  [[nodiscard]] const SplitEstimate& all() const { return all_; }
  [[nodiscard]] const SplitEstimate& unusual() const { return unusual_; }

  // Returns how high the value could be if either the draws or the SMC runs had missed much of it
  // by chance. A run's estimate is roughly lognormal, and so is usually too low.
  [[nodiscard]] double upper_limit() const {
    const double draw_variance = all_.covered.variance() + GeneralSampler::cap_over_value / draws_;
    const double log_variance =
        run_weights_ > 0 ? weighted_run_variances_ / square(run_weights_) : 0;
    const double missed_by_draws = errors_to_rule_out * std::sqrt(draw_variance);
    const double missed_by_runs =
        all_.excess.mean() *
        std::expm1(errors_to_rule_out * std::sqrt(log_variance) + log_variance / 2);
    return all_.mean() + std::max(missed_by_draws, missed_by_runs);
  }

 private:
  struct TermSums {
    double all = 0;
    double unusual = 0;
  };

  [[nodiscard]] TermSums sum_terms(const GeneralTrial& survey, int first, int end) const {
    TermSums sums;
    for (; first < end; first += batch_size) {
      const Lanes<bool> outside = typical_.outside(survey.batches[first / batch_size].batch);
      for (int lane = 0; lane < batch_size; ++lane) {
        const double term = capped_term(survey.log_terms[first + lane] - log_measured_);
        sums.all += term;
        sums.unusual += outside[lane] ? term : 0;
      }
    }
    return sums;
  }

  double log_measured_;
  const TypicalFailures& typical_;
  SplitEstimate all_;
  SplitEstimate unusual_;
  double draws_ = 0;
  double run_weights_ = 0;
  double weighted_run_variances_ = 0;
};

}  // namespace

Verdict cross_check(const Measurement& measurement, GeneralSampler& general) {
  const RunningSums& sums = measurement.sums().front();
  const double log_measured = std::log(sums.quick_mean()) + measurement.source().log_scale;
  const double measured_error = std::max(sums.error() / sums.mean(), least_measurement_error);
  const double measured_unusual = sums.unusual_mean() / sums.quick_mean();
  const double notable = std::max(least_notable_difference, measured_error);

  Evidence evidence(log_measured, *measurement.source().typical_failures);
  for (int stage = 0;; ++stage) {
    evidence.add(stage == 0 ? general.first_survey(log_measured) : general.further_survey(stage),
                 GeneralSampler::survey_run_size(stage));

    // The first test compares the two samplers' totals.
    const double ratio = evidence.all().mean();
    const double error = std::sqrt(evidence.all().variance() + square(measured_error));
    const bool total_suspect = ratio - 1 > notable + errors_to_suspect * error;
    const bool total_too_high = ratio - 1 > notable + errors_to_fail * error;

    // The second test compares the unusual failures, where a missed failure mode shows much sooner.
    // A few draws with large terms can hide it, so the SMC runs are also tested on their own.
    const SplitEstimate& unusual = evidence.unusual();
    const bool unusual_suspect = unusual.mean() > unusual_scatter * measured_unusual + notable ||
                                 unusual.excess.mean() > measured_unusual + measured_error;
    const bool unusual_too_high =
        unusual_suspect &&
        unusual.mean() - measured_unusual >
            std::max(errors_to_fail * std::sqrt(unusual.variance()), measured_error);

    const bool searched_enough =
        evidence.upper_limit() < ratio_to_rule_out ||
        general.cost_so_far() > check_time_share * measurement.cost_so_far();
    if (!total_suspect && !unusual_suspect && searched_enough) return {Check::passed, ratio, error};
    if (ratio > overwhelming_ratio ||
        (stage >= first_stage_that_can_fail && (total_too_high || unusual_too_high)))
      return {Check::failed, ratio, error};
    if (stage == last_check_stage) return {Check::skipped, ratio, error};
  }
}

Estimate unchecked(Estimate estimate, const std::string& reason) {
  estimate.converged = false;
  estimate.check = Check::skipped;
  estimate.warning = "the value was not checked, as " + reason;
  return estimate;
}

Estimate not_passed(Estimate estimate, const Verdict& verdict, const std::string& remedy) {
  const double general_value = verdict.ratio * estimate.value;
  const double margin = errors_in_widened_interval * verdict.error * estimate.value;
  estimate.interval.high = std::clamp(general_value + margin, estimate.interval.high, 1.0);
  if (verdict.check == Check::skipped) {
    return unchecked(
        estimate, "the general sampler's runs vary too much to rule out a higher one: " + remedy);
  }
  estimate.converged = false;
  estimate.check = Check::failed;
  estimate.warning = "a second, independent method finds about " + show(general_value, 2) +
                     " where the tilted sampler finds " + show(estimate.value, 2) +
                     ", so that sampler misses a failure mode: take the larger value as "
                     "a rough estimate, and " +
                     remedy;
  return estimate;
}

}  // namespace syncbound::detail
