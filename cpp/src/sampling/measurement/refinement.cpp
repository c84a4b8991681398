#include "sampling/measurement/refinement.hpp"

#include <algorithm>

#include "support/per_worker.hpp"

namespace syncbound::detail {
namespace {

constexpr int trial_packets = 512;
constexpr int trial_picks = 48;

// So few picks can miss the packets that differ most. Their scatter is therefore raised, and a
// measurement gets enough picks for its own error bar to show the rest.
constexpr double scatter_margin = 2;
constexpr double least_scatter = 1e-3;
constexpr double least_picks = 200;
// In mean terms: where the quick score is far too low, a packet still has a chance.
constexpr double least_size = 0.05;
constexpr double largest_ratio = 10;

// Beyond this, the symbols and the noise are simulated. It is half the 0.05 dB that is promised.
constexpr double most_doubt_db = 0.025;

// Evenly spaced along the sum of the trial's terms.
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

// What `look` returns for each pick, given its batch, its lane and the batch's quick scores.
template <class Look>
std::vector<double> at_picks(const Trial& trial, const std::vector<int>& picks, double s,
                             const Evaluation& bound, Workers& workers, Look look) {
  std::vector<double> results(picks.size());
  PerWorker<Scorer> scorers(bound, workers);
  const auto at_pick = [&](std::int64_t index, int worker) {
    const Batch<float>& batch = trial.batches[picks[index] / batch_size].batch;
    const int lane = picks[index] % batch_size;
    const Scores quick = scorers[worker].quick_scores(batch, lane + 1, s, trial.zeta);
    results[index] = look(scorers[worker], batch, lane, quick, index);
  };
  workers.run(length(picks), at_pick, Scorer::bytes(bound));
  return results;
}

double mean_of(const std::vector<double>& values) {
  double sum = 0;
  for (const double value : values) sum += value;
  return sum / length(values);
}

}  // namespace

std::optional<Refinement> Refinement::plan(const OperatingPoint& point, Source& source,
                                           const Goal& goal, const Random& random,
                                           Workers& workers) {
  Refinement result(point.shortcut(point.bound));
  Evaluation& full = result.bound_;
  const bool doubtful = full.blurs && full.method == Method::saddlepoint && !full.simulates();
  if (!doubtful && !full.refines()) return std::nullopt;
  if (!point.random() || (!doubtful && goal.samples && *goal.samples <= trial_picks)) return result;

  const Trial trial = source.trial(trial_packets, random.split(0));
  const std::vector<int> picks = pick_packets(trial);
  const auto doubt = [](Scorer& scorer, const Batch<float>& batch, int lane, const Scores& scores,
                        std::int64_t /*pick*/) { return scorer.doubt_db(batch, lane, scores); };
  if (doubtful && mean_of(at_picks(trial, picks, source.s, point.trial_bound(), workers, doubt)) >
                      most_doubt_db)
    full.method = Method::monte_carlo;
  if (!full.refines()) return std::nullopt;

  std::vector<double> errors(picks.size());
  const std::vector<double> ratios =
      at_picks(trial, picks, source.s, full, workers,
               [&](Scorer& scorer, const Batch<float>& batch, int lane, const Scores& scores,
                   std::int64_t pick) {
                 Random own = random.split(1).split(pick);
                 const double log_error = std::max(scores.log_error[lane], log_impossible);
                 errors[pick] = std::exp(log_error);
                 return capped_term(scorer.refine(batch, lane, source.s, scores, own) - log_error);
               });
  const double sure = mean_of(errors);
  const double mean = std::max(mean_of(ratios), least_scatter);
  if (sure < 1) result.ratio_ = std::clamp((mean - sure) / (1 - sure), 0.0, largest_ratio);
  double scatter = least_scatter;
  for (int pick = 0; pick < length(picks); ++pick) {
    scatter += scatter_margin * square((ratios[pick] - result.foretold(errors[pick])) / mean) /
               length(picks);
  }

  // The rate that gives the least variance for the cost.
  const double variance = std::max(trial.size() / trial.rough.effective_size - 1, least_scatter);
  const double packets = goal.samples
                             ? static_cast<double>(*goal.samples)
                             : std::max(source.least_packets, variance / square(goal.rtol));
  result.rate_ =
      std::max(std::sqrt(scatter * source.packet_cost / (variance * full.refining_cost())),
               least_picks / packets);
  result.mean_term_ = capped_term(trial.rough.log_value - source.log_scale);
  return result;
}

double Refinement::term(Scorer& scorer, const Batch<float>& batch, int lane, const Scores& quick,
                        double s, double log_weight, Random& random) const {
  const double rough = capped_term(log_weight + quick.log_error[lane]);
  const double guess = rough * foretold(std::exp(quick.log_error[lane]));
  const double chance =
      mean_term_ > 0 ? std::min(rate_ * std::max(rough / mean_term_, least_size), 1.0) : 1;
  if (random.uniform() >= chance) return guess;
  const double full = capped_term(log_weight + scorer.refine(batch, lane, s, quick, random));
  return full / chance - guess * (1 / chance - 1);
}

}  // namespace syncbound::detail
