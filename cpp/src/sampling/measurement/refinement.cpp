#include "sampling/measurement/refinement.hpp"

#include <algorithm>
#include <numeric>

#include "support/per_worker.hpp"

namespace syncbound::detail {
namespace {

// The size of the planning trial, and the number of its packets that get the full score.
constexpr int trial_packets = 512;
constexpr int trial_picks = 48;

// So few picks can miss the packets whose two scores differ most. The variance among the picks is
// therefore raised, and a measurement gets enough picks for its own error bar to show the rest.
constexpr double variance_margin = 2;
constexpr double least_picks = 200;
constexpr double least_moment = 1e-3;  // It keeps means and variances away from 0.
constexpr double largest_ratio = 10;

// A packet is picked as if its term were at least this part of the mean, in case its quick score is
// far too low.
constexpr double least_relative_term = 0.05;

// If treating intersymbol interference (ISI) as Gaussian noise may be wrong by more than this, the
// symbols and the noise are simulated instead. The limit is half of the promised 0.05 dB.
constexpr double most_isi_error_db = 0.025;

// Picks packets in proportion to their terms, by systematic resampling.
std::vector<int> pick_packets(const Trial& trial) {
  const double largest = *std::max_element(trial.log_terms.begin(), trial.log_terms.end());
  double total = 0;
  for (const double log_term : trial.log_terms) total += std::exp(log_term - largest);
  std::vector<int> picks;
  double position = 0.5;
  for (int packet = 0; packet < trial.size(); ++packet) {
    position += std::exp(trial.log_terms[packet] - largest) / total * trial_picks;
    picks.resize(static_cast<std::size_t>(position), packet);
  }
  return picks;
}

// Returns evaluate(scorer, batch, lane, quick scores, pick) for each picked packet.
template <class Evaluate>
std::vector<double> evaluate_picks(const Trial& trial, const std::vector<int>& picks, double s,
                                   const Evaluation& bound, Workers& workers, Evaluate evaluate) {
  std::vector<double> results(picks.size());
  PerWorker<Scorer> scorers(bound, workers);
  const auto task = [&](std::int64_t pick, int worker) {
    const Batch<float>& batch = trial.batches[picks[pick] / batch_size].batch;
    const int lane = picks[pick] % batch_size;
    const Scores quick = scorers[worker].quick_scores(batch, lane + 1, s, trial.zeta);
    results[pick] = evaluate(scorers[worker], batch, lane, quick, pick);
  };
  workers.run(length(picks), task, Scorer::bytes(bound));
  return results;
}

double mean_of(const std::vector<double>& values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / length(values);
}

// Estimates the error that comes from treating the ISI of the picked packets as Gaussian noise.
double mean_isi_error_db(const OperatingPoint& point, const Trial& trial,
                         const std::vector<int>& picks, double s, Workers& workers) {
  const auto error_db = [](Scorer& scorer, const Batch<float>& batch, int lane, const Scores& quick,
                           std::int64_t /*pick*/) {
    return scorer.isi_error_db(batch, lane, quick);
  };
  return mean_of(evaluate_picks(trial, picks, s, point.trial_bound(), workers, error_db));
}

}  // namespace

std::optional<Refinement> Refinement::plan(const OperatingPoint& point, const Source& source,
                                           const Goal& goal, const Random& random,
                                           Workers& workers) {
  Refinement refinement(point.with_slip_shortcut(point.bound));
  Evaluation& full = refinement.bound_;
  const bool approximates_isi =
      full.isi_as_noise && full.method == Method::saddlepoint && !full.simulates();
  if (!approximates_isi && !full.refines()) return std::nullopt;
  // In these two cases a trial run would save nothing, so every packet gets the full score.
  const bool is_tiny = goal.samples && *goal.samples <= trial_picks;
  if (!point.is_random() || (is_tiny && !approximates_isi)) return refinement;

  const Trial trial = source.trial(trial_packets, random.split(0));
  const std::vector<int> picks = pick_packets(trial);
  if (approximates_isi &&
      mean_isi_error_db(point, trial, picks, source.s, workers) > most_isi_error_db)
    full.method = Method::monte_carlo;
  if (!full.refines()) return std::nullopt;

  // Choose the pick rate that gives the least variance for the cost. Both variances are relative.
  const double correction_variance =
      refinement.fit_ratio(trial, picks, source.s, random.split(1), workers);
  const double term_variance =
      std::max(trial.size() / trial.rough.effective_size - 1, least_moment);
  const double packets = goal.samples
                             ? static_cast<double>(*goal.samples)
                             : std::max(source.least_packets, term_variance / square(goal.rtol));
  const double best_rate =
      std::sqrt(correction_variance * source.packet_cost / (term_variance * full.refining_cost()));
  refinement.pick_rate_ = std::max(best_rate, least_picks / packets);
  refinement.mean_term_ = capped_term(trial.rough.log_value - source.log_scale);
  return refinement;
}

// Fits `ratio_` to the picked packets, and returns the relative variance of the prediction errors.
double Refinement::fit_ratio(const Trial& trial, const std::vector<int>& picks, double s,
                             const Random& random, Workers& workers) {
  std::vector<double> quick_bounds(picks.size());
  const auto full_over_quick = [&](Scorer& scorer, const Batch<float>& batch, int lane,
                                   const Scores& quick, std::int64_t pick) {
    Random stream = random.split(pick);
    const double log_quick = std::max(quick.log_error[lane], log_impossible);
    quick_bounds[pick] = std::exp(log_quick);
    return capped_term(scorer.refine(batch, lane, s, quick, stream) - log_quick);
  };
  const std::vector<double> ratios =
      evaluate_picks(trial, picks, s, bound_, workers, full_over_quick);
  const double mean_quick = mean_of(quick_bounds);
  mean_ratio_ = std::max(mean_of(ratios), least_moment);
  if (mean_quick < 1)
    ratio_ = std::clamp((mean_ratio_ - mean_quick) / (1 - mean_quick), 0.0, largest_ratio);
  double variance = least_moment;
  for (int pick = 0; pick < length(picks); ++pick) {
    const double residual = (ratios[pick] - predicted_ratio(quick_bounds[pick])) / mean_ratio_;
    variance += variance_margin * square(residual) / length(picks);
  }
  return variance;
}

double Refinement::term(Scorer& scorer, const Batch<float>& batch, int lane, const Scores& quick,
                        double s, double log_weight, Random& random) const {
  const double quick_term = capped_term(log_weight + quick.log_error[lane]);
  const double predicted = quick_term * predicted_ratio(std::exp(quick.log_error[lane]));
  const double probability =
      mean_term_ > 0
          ? std::min(pick_rate_ * std::max(quick_term / mean_term_, least_relative_term), 1.0)
          : 1;
  if (random.uniform() >= probability) return predicted;
  const double full = capped_term(log_weight + scorer.refine(batch, lane, s, quick, random));
  return full / probability - predicted * (1 / probability - 1);
}

}  // namespace syncbound::detail
