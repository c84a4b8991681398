#include "sampling/measurement/convergence.hpp"

#include <algorithm>

#include "support/check.hpp"

namespace syncbound::detail {
namespace {

// If n draws show no event, then its probability is below 3 / n with 95% confidence.
constexpr double rule_of_three = 3;

// A reliable error bar needs the first effective sample size, in replicates. Below the second, the
// error bar says nothing at all. Markov's inequality still holds there: an estimate is 40 times too
// high in at most 2.5% of all runs.
constexpr double least_reliable_replicates = 30;
constexpr double least_informative_replicates = 5;
constexpr double markov_factor = 40;

// Every stratum gets this share of the work, however small its error seems, because it may hold
// large terms that have not been drawn yet.
constexpr double least_share_of_work = 0.2;

std::string percent(double part) { return show(100 * part, 3) + "%"; }

// The 97.5% quantile of Student's t, accurate to a few percent from 4 degrees of freedom on.
double student_quantile(double freedom) {
  return 1.96 + (2.4 + (3 + 5.4 / freedom) / freedom) / freedom;
}

// The statistics of all strata together. Means and variances are relative to the source's scale.
struct CombinedStrata {
  CombinedStrata(const Source& source, const std::vector<RunningSums>& strata) {
    double variance_squares = 0;
    double replicate_squares = 0;
    for (int k = 0; k < length(strata); ++k) {
      const RunningSums& sums = strata[k];
      const Stratum& stratum = source.strata[k];
      const double unseen = stratum.unseen_term / std::max(sums.replicates(), 1.0);
      mean += sums.mean();
      slipped += sums.slipped_mean();
      missed += sums.missed_mean();
      evaluated += sums.evaluated();
      variance += square(sums.error());
      variance_squares += square(square(sums.error())) / (sums.equal_replicates() - 1);
      cautious_errors.push_back(std::hypot(sums.cautious_error(), unseen));
      cautious_variance += square(cautious_errors.back());
      if (sums.mean() != 0) {
        replicate_squares +=
            square(sums.mean()) / (stratum.draws_per_replicate * sums.effective_replicates());
      }
    }
    // This is the Welch-Satterthwaite equation.
    degrees_of_freedom = variance_squares > 0 && is_finite(variance_squares)
                             ? square(variance) / variance_squares
                             : 1;
    effective_replicates = replicate_squares > 0 ? square(mean) / replicate_squares : 0;
  }

  double mean = 0;
  double slipped = 0;
  double missed = 0;
  double evaluated = 0;
  double variance = 0;
  double cautious_variance = 0;
  std::vector<double> cautious_errors;  // [stratum]
  double degrees_of_freedom;
  double effective_replicates;
};

// Returns the growth of each stratum that reaches `wanted_error` with the least work (Neyman's
// allocation).
std::vector<double> neyman_shortfalls(const CombinedStrata& combined,
                                      const std::vector<RunningSums>& strata, double wanted_error) {
  const auto packet_deviation = [&](int k) {
    return combined.cautious_errors[k] * std::sqrt(strata[k].evaluated());
  };
  double total = 0;
  for (int k = 0; k < length(strata); ++k) total += packet_deviation(k);
  std::vector<double> shortfalls;
  for (int k = 0; k < length(strata); ++k) {
    const double deviation = std::max(packet_deviation(k), least_share_of_work * total);
    shortfalls.push_back(deviation * total / square(wanted_error) / strata[k].evaluated());
  }
  return shortfalls;
}

}  // namespace

Diagnosis diagnose(const Source& source, const std::vector<RunningSums>& sums, const Goal& goal,
                   const std::string& remedy) {
  const CombinedStrata combined(source, sums);
  Diagnosis diagnosis = {{}, std::vector(sums.size(), infinity)};
  Estimate& estimate = diagnosis.estimate;
  estimate.s = source.s;
  estimate.sampler = source.sampler;
  estimate.samples = static_cast<std::int64_t>(combined.evaluated);
  estimate.std_error = infinity;
  estimate.interval = {0, 1};
  const std::string packets = " in " + std::to_string(estimate.samples) + " packets";

  const double value = combined.mean * std::exp(source.log_scale);
  if (!(value >= smallest_probability)) {
    estimate.warning = "no failure was seen" + packets +
                       ", so there is only an upper limit: " + goal.more_failures_advice + ", or " +
                       remedy;
    return diagnosis;
  }

  // The errors are relative. Even if every packet failed, rare successes may have been missed.
  const double least_error = rule_of_three / 2 / combined.evaluated;
  const double error = std::max(std::sqrt(combined.variance) / combined.mean, least_error);
  const double cautious = std::max(std::sqrt(combined.cautious_variance) / combined.mean, error);
  estimate.value = std::min(value, 1.0);
  estimate.std_error = value * error;
  estimate.slip_share = std::clamp(combined.slipped / combined.mean, 0.0, 1.0);
  estimate.miss_share = std::clamp(combined.missed / combined.mean, 0.0, 1.0);

  // A sum of importance weights is skewed to the right. A run that happens to draw few large terms
  // underestimates both the value and its error, so the upper end uses the cautious error.
  const double quantile = student_quantile(combined.degrees_of_freedom);
  estimate.interval = {std::min(value * std::exp(-quantile * error), 1.0),
                       std::min(value * std::exp(quantile * cautious), 1.0)};
  diagnosis.has_enough_failures = combined.effective_replicates >= least_informative_replicates;
  if (!diagnosis.has_enough_failures)
    estimate.interval.low = std::min(estimate.interval.low, value / markov_factor);
  // Without a cross-check, only the plain draws limit the failures that could have been missed.
  const double unseen = rule_of_three / (source.plain_share * combined.evaluated);
  if (source.plain_share > 0)
    estimate.interval.high = std::clamp(unseen, estimate.interval.high, 1.0);

  // The first condition of convergence that is not met gives the warning, and a least growth.
  if (is_finite(combined.cautious_variance))
    diagnosis.shortfalls = neyman_shortfalls(combined, sums, goal.rtol * combined.mean);
  const auto grow_at_least = [&diagnosis](double factor) {
    for (double& shortfall : diagnosis.shortfalls) shortfall = std::max(shortfall, factor);
  };
  if (combined.effective_replicates < least_reliable_replicates) {
    grow_at_least(std::min(least_reliable_replicates / combined.effective_replicates, 2.0));
    estimate.warning = "the value rests on about " + show(combined.effective_replicates, 2) +
                       " independent draws" + packets +
                       ", too few to trust its error bar: " + remedy;
  } else if (cautious > goal.rtol) {
    grow_at_least(least_error / goal.rtol);
    const std::string& advice = goal.less_precision_advice;
    estimate.warning = "the relative standard error is " + percent(error) +
                       (error <= goal.rtol ? ", but may be " + percent(cautious) : "") + packets +
                       ", above the " + percent(goal.rtol) + " that was asked for: " + remedy +
                       (advice.empty() ? "" : ", or " + advice);
  } else if (source.plain_share > 0 && unseen > value) {
    grow_at_least(unseen / value);
    estimate.warning = "the value was not checked, as failures that add up to " + show(unseen, 2) +
                       " could have been missed" + packets + ": " + remedy +
                       ", or use another sampler";
  }
  estimate.converged = estimate.warning.empty();
  return diagnosis;
}

Estimate exact_estimate(double value, bool may_be_zero) {
  Estimate estimate;
  estimate.samples = 1;
  if (value < smallest_probability && !may_be_zero) {
    estimate.std_error = infinity;
    estimate.interval = {0, smallest_probability};
    estimate.warning =
        "the probability is below 1e-300, too small to represent: lower snr_db to see a value";
    return estimate;
  }
  estimate.value = value;
  estimate.interval = {value, value};
  estimate.converged = true;
  estimate.check = Check::passed;
  return estimate;
}

Estimate unmeasured_estimate(const Link& link) {
  Estimate estimate;
  estimate.value = 1;
  estimate.std_error = infinity;
  estimate.interval = {0, 1};
  estimate.link = link;
  estimate.warning = "the time ran out before anything was measured: raise time_limit";
  return estimate;
}

}  // namespace syncbound::detail
