#include "sampling/measurement/convergence.hpp"

#include <algorithm>

#include "support/check.hpp"

namespace syncbound::detail {
namespace {

constexpr double smallest_value = 1e-300;
constexpr double rule_of_three = 3;  // no event in n draws: a rate under 3 / n, at 95% confidence

// Effective units: those that an error bar needs, and those under which it says nothing at all. By
// Markov's inequality, an estimate is then still 40 times too high in at most 2.5% of runs.
constexpr double least_effective_units = 30;
constexpr double least_telling_units = 5;
constexpr double markov_factor = 40;

// However small its error seems, a stratum gets this part of the work: it may have more to show.
constexpr double least_share_of_work = 0.2;

std::string percent(double part) { return show(100 * part, 3) + "%"; }

// The 97.5% point of Student's t, to a few percent from 4 degrees of freedom on.
double student(double freedom) { return 1.96 + (2.4 + (3 + 5.4 / freedom) / freedom) / freedom; }

// The strata together. All but the counts are relative to the source's scale.
struct Totals {
  Totals(const Source& source, const std::vector<RunningSums>& strata) {
    double fourths = 0;
    double unit_squares = 0;
    for (int k = 0; k < length(strata); ++k) {
      const RunningSums& sums = strata[k];
      const double unseen = source.strata[k].unseen_term / std::max(sums.units(), 1.0);
      mean += sums.mean();
      slipped += sums.slipped_mean();
      missed += sums.missed_mean();
      evaluated += sums.evaluated();
      variance += square(sums.error());
      fourths += square(square(sums.error())) / (sums.equal_units() - 1);
      cautious_errors.push_back(std::hypot(sums.cautious_error(), unseen));
      cautious_variance += square(cautious_errors.back());
      if (sums.mean() != 0)
        unit_squares += square(sums.mean()) / (source.strata[k].worth * sums.effective_units());
    }
    // Welch and Satterthwaite's
    freedom = fourths > 0 && is_finite(fourths) ? square(variance) / fourths : 1;
    effective_units = unit_squares > 0 ? square(mean) / unit_squares : 0;
  }

  double mean = 0;
  double slipped = 0;
  double missed = 0;
  double evaluated = 0;
  double variance = 0;
  double cautious_variance = 0;
  std::vector<double> cautious_errors;
  double freedom;
  double effective_units;
};

// Neyman's allocation: the least work that brings the error down to `wanted`.
std::vector<double> shortfalls(const Totals& totals, const std::vector<RunningSums>& strata,
                               double wanted) {
  double root_work = 0;
  for (int k = 0; k < length(strata); ++k)
    root_work += totals.cautious_errors[k] * std::sqrt(strata[k].evaluated());
  std::vector<double> result;
  for (int k = 0; k < length(strata); ++k) {
    const double own = std::max(totals.cautious_errors[k] * std::sqrt(strata[k].evaluated()),
                                least_share_of_work * root_work);
    result.push_back(own * root_work / square(wanted) / strata[k].evaluated());
  }
  return result;
}

}  // namespace

void check_goal(const Goal& goal) {
  check_positive("rtol", goal.rtol, 1);
  if (goal.samples) check_count("samples", *goal.samples, 1, limit::samples);
  check_count("max_samples", goal.max_samples, 1, limit::samples);
}

double log_scale(double log_value) { return std::max(log_value, std::log(smallest_value)); }

// Poisson's limit, which is the widest for such terms.
double upper_limit(double total, double count) {
  return std::min(square(std::sqrt(total + 1) + 1) / count, 1.0);
}

Estimate exact_estimate(double value, bool may_vanish) {
  Estimate estimate;
  estimate.samples = 1;
  if (value < smallest_value && !may_vanish) {
    estimate.std_error = infinity;
    estimate.interval = {0, smallest_value};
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

Diagnosis judge(const Source& source, const std::vector<RunningSums>& sums, const Goal& goal,
                const std::string& remedy) {
  const Totals totals(source, sums);
  Diagnosis found = {{}, std::vector(sums.size(), infinity)};
  Estimate& estimate = found.estimate;
  estimate.s = source.s;
  estimate.sampler = source.sampler;
  estimate.samples = static_cast<std::int64_t>(totals.evaluated);
  estimate.std_error = infinity;
  estimate.interval = {0, 1};
  const std::string packets = " in " + std::to_string(estimate.samples) + " packets";

  const double value = totals.mean * std::exp(source.log_scale);
  if (!(value >= smallest_value)) {
    estimate.warning = "no failure was seen" + packets +
                       ", so there is only an upper limit: " + goal.commoner + ", or " + remedy;
    return found;
  }
  // If every packet failed, some that do not may still have been missed.
  const double error =
      std::max(std::sqrt(totals.variance) / totals.mean, rule_of_three / 2 / totals.evaluated);
  const double cautious = std::max(std::sqrt(totals.cautious_variance) / totals.mean, error);
  estimate.value = std::min(value, 1.0);
  estimate.std_error = value * error;
  estimate.slip_share = std::clamp(totals.slipped / totals.mean, 0.0, 1.0);
  estimate.miss_share = std::clamp(totals.missed / totals.mean, 0.0, 1.0);
  // Sums of importance weights are skewed to the right: a run that by chance had few large terms is
  // low, and so is its error. The upper end therefore takes the cautious one.
  const double errors = student(totals.freedom);
  estimate.interval = {std::min(value * std::exp(-errors * error), 1.0),
                       std::min(value * std::exp(errors * cautious), 1.0)};
  found.telling = totals.effective_units >= least_telling_units;
  if (!found.telling)
    estimate.interval.low = std::min(estimate.interval.low, value / markov_factor);

  if (is_finite(totals.cautious_variance))
    found.shortfalls = shortfalls(totals, sums, goal.rtol * totals.mean);
  const auto at_least = [&found](double shortfall) {
    for (double& one : found.shortfalls) one = std::max(one, shortfall);
  };
  const double unseen = rule_of_three / (source.plain_share * totals.evaluated);
  if (source.plain_share > 0)
    estimate.interval.high = std::clamp(unseen, estimate.interval.high, 1.0);
  if (totals.effective_units < least_effective_units) {
    at_least(std::min(least_effective_units / totals.effective_units, 2.0));
    estimate.warning = "the value rests on about " + show(totals.effective_units, 2) +
                       " independent draws" + packets +
                       ", too few to trust its error bar: " + remedy;
  } else if (cautious > goal.rtol) {
    at_least(rule_of_three / 2 / totals.evaluated / goal.rtol);
    estimate.warning = "the relative standard error is " + percent(error) +
                       (error <= goal.rtol ? ", but may be " + percent(cautious) : "") + packets +
                       ", above the " + percent(goal.rtol) + " that was asked for: " + remedy +
                       (goal.looser.empty() ? "" : ", or " + goal.looser);
  } else if (source.plain_share > 0 && unseen > value) {
    at_least(unseen / value);
    estimate.warning = "the value was not checked, as failures that add up to " + show(unseen, 2) +
                       " could have been missed" + packets + ": " + remedy +
                       ", or use another sampler";
  }
  estimate.converged = estimate.warning.empty();
  return found;
}

}  // namespace syncbound::detail
