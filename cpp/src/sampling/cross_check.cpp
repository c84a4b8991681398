#include "sampling/cross_check.hpp"

#include <algorithm>

namespace syncbound::detail {
namespace {

constexpr double ruled_out = 2;  // times the value

// By Markov's inequality, chance gives this many times the value in under 1 of as many checks. So
// it is a finding however much the runs scatter.
constexpr double overwhelming = 200;

// In standard errors: to rule that out, for a hint, and for a finding.
constexpr double ruling_errors = 1.5;
constexpr double hinting_errors = 2;
constexpr double finding_errors = 3;

// Parts of the value: the least difference that matters, and unusual failures that are a hint,
// beyond a multiple of those that the measurement had.
constexpr double notable_difference = 0.04;
constexpr double usual_scatter = 2;
constexpr double least_own_error = 0.015;  // A closer measurement gets no closer check.

// With no hint, it looks again only while it has taken less than this part of the measurement's
// time.
constexpr double part_of_budget = 0.25;

constexpr int least_finding_stage = 3;  // Fewer runs do not show their own scatter.
constexpr int last_stage = 8;           // There are then 500 times the smallest run's packets.

// A weighted mean of independent values.
class WeightedMean {
 public:
  void add(double value, double weight) { values_.emplace_back(value, weight); }

  [[nodiscard]] double mean() const {
    double sum = 0;
    for (const auto& [value, weight] : values_) sum += value * weight;
    return values_.empty() ? 0 : sum / total_weight();
  }
  [[nodiscard]] double variance() const {
    if (values_.empty()) return 0;
    const double centre = mean();
    double sum = 0;
    for (const auto& [value, weight] : values_) sum += square((value - centre) * weight);
    return sum / square(total_weight()) * length(values_) / (length(values_) - 1);
  }

 private:
  [[nodiscard]] double total_weight() const {
    double sum = 0;
    for (const auto& one : values_) sum += one.second;
    return sum;
  }

  std::vector<std::pair<double, double>> values_;
};

// Some of the failures, over the measurement's value, from draws and from particles.
struct Found {
  WeightedMean covered;
  WeightedMean excess;

  [[nodiscard]] double mean() const { return covered.mean() + excess.mean(); }
  [[nodiscard]] double variance() const { return covered.variance() + excess.variance(); }
};

class Evidence {
 public:
  Evidence(double log_value, const TypicalFailures& usual) : log_value_(log_value), usual_(usual) {}

  void add(const GeneralTrial& trial, double run_size) {
    const auto add_part = [&](WeightedMean Found::* part, int first, int end, double parts,
                              double weight) {
      double sum = 0;
      double unusual_sum = 0;
      for (; first < end; first += batch_size) {
        const Lanes<bool> outside = usual_.outside(trial.batches[first / batch_size].batch);
        for (int lane = 0; lane < batch_size; ++lane) {
          const double term = capped_term(trial.log_terms[first + lane] - log_value_);
          sum += term;
          unusual_sum += outside[lane] ? term : 0;
        }
      }
      (all.*part).add(sum * parts / trial.size(), weight);
      (unusual.*part).add(unusual_sum * parts / trial.size(), weight);
    };
    for (int first = 0; first < trial.draws; first += batch_size)
      add_part(&Found::covered, first, first + batch_size, 1.0 * trial.draws / batch_size, 1);
    draws_ += trial.draws;
    for (const GeneralTrial::Run& run : trial.runs) {
      add_part(&Found::excess, run.first, run.end, length(trial.runs), run_size);
      run_variances_ += run.variance * square(run_size);
      runs_ += run_size;
    }
  }

  // What the value could be if draws, or else particles, had by chance missed much of it. A run's
  // value is about lognormal, and so usually low.
  [[nodiscard]] double upper_limit() const {
    const double covered = all.covered.variance() + GeneralSampler::cap() / draws_;
    const double variance = runs_ > 0 ? run_variances_ / square(runs_) : 0;
    return all.mean() +
           std::max(
               ruling_errors * std::sqrt(covered),
               all.excess.mean() * std::expm1(ruling_errors * std::sqrt(variance) + variance / 2));
  }

  Found all;
  Found unusual;

 private:
  double log_value_;
  const TypicalFailures& usual_;
  double draws_ = 0;
  double runs_ = 0;
  double run_variances_ = 0;
};

}  // namespace

Verdict cross_check(const Measurement& measured, GeneralSampler& general) {
  const RunningSums& sums = measured.sums().front();
  const double log_value = std::log(sums.quick_mean()) + measured.source().log_scale;
  const double own_error = std::max(sums.error() / sums.mean(), least_own_error);
  const double own_unusual = sums.unusual_mean() / sums.quick_mean();
  const double notable = std::max(notable_difference, own_error);
  Evidence evidence(log_value, *measured.source().usual);
  for (int stage = 0;; ++stage) {
    evidence.add(stage == 0 ? general.first_look(log_value) : general.further_look(stage),
                 GeneralSampler::run_size_at(stage));
    const double value = evidence.all.mean();
    const double error = std::sqrt(evidence.all.variance() + square(own_error));
    const auto total_exceeds = [&](double errors) { return value - 1 > notable + errors * error; };
    // A few draws with large terms blur the unusual part, so the particles' is also taken alone.
    const Found& unusual = evidence.unusual;
    const bool unusual_hint = unusual.mean() > usual_scatter * own_unusual + notable ||
                              unusual.excess.mean() > own_unusual + own_error;
    const auto surely_more = [&](double mean, double variance) {
      return mean - own_unusual > std::max(finding_errors * std::sqrt(variance), own_error);
    };
    if (!total_exceeds(hinting_errors) && !unusual_hint &&
        (evidence.upper_limit() < ruled_out ||
         general.cost_so_far() > part_of_budget * measured.cost_so_far()))
      return {Check::passed, value, error};
    if (value > overwhelming) return {Check::failed, value, error};
    if (stage >= least_finding_stage &&
        (total_exceeds(finding_errors) ||
         (unusual_hint && surely_more(unusual.mean(), unusual.variance()))))
      return {Check::failed, value, error};
    if (stage == last_stage) return {Check::skipped, value, error};
  }
}

}  // namespace syncbound::detail
