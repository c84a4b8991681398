#include "sampling/measurement/trial.hpp"

#include <algorithm>

namespace syncbound::detail {
namespace {

// While the proposal is still poor, clipping makes a few dozen packets count in the fit. Clipping
// would also hide a failure mode that only one packet shows, so a part of the weight is exempt.
constexpr int fewest_to_learn_from = 40;
constexpr int least_clipped = 8;
constexpr double unclipped_part = 0.35;

// The largest terms cause the variance. From this effective sample size on, the fit emphasises them
// by raising all terms to this power.
constexpr int size_for_emphasis = 100;
constexpr double emphasis_power = 1.35;

// The packets of one replicate may all fail because of the same block. So a replicate adds at most
// this much to the effective sample size.
constexpr double most_size_per_replicate = 3;

}  // namespace

Trial::Trial(int packets)
    : batches(packets / batch_size, {Batch<float>(0)}), log_terms(packets, log_impossible) {}

void Trial::set(int index, const WeightedBatch& batch, const Scores& scores) {
  batches[index] = batch;
  for (int lane = 0; lane < batch_size; ++lane) {
    log_terms[index * batch_size + lane] =
        std::max(batch.log_weight[lane] + scores.log_error[lane], log_impossible);
  }
}

void Trial::summarise(int replicate_size) {
  const int replicates = size() / replicate_size;
  const double largest = *std::max_element(log_terms.begin(), log_terms.end());
  double sum = 0;
  double packet_squares = 0;
  double replicate_squares = 0;
  for (int first = 0; first < size(); first += replicate_size) {
    double replicate_sum = 0;
    for (int k = first; k < first + replicate_size; ++k) {
      const double term = std::exp(log_terms[k] - largest);
      replicate_sum += term;
      packet_squares += square(term);
    }
    sum += replicate_sum;
    replicate_squares += square(replicate_sum);
  }
  rough.log_value = std::min(largest + std::log(sum / size()), 0.0);
  rough.error = std::sqrt(std::max(replicate_squares / square(sum) - 1.0 / replicates, 0.0));
  rough.effective_size =
      std::min(square(sum) / packet_squares, most_size_per_replicate / square(rough.error));

  std::vector<double> logs = log_terms;
  const double power = rough.effective_size < size_for_emphasis ? 1 : emphasis_power;
  for (double& log_term : logs) log_term *= power;
  const bool few = rough.effective_size < fewest_to_learn_from;
  weights = clipped_weights(logs, std::min(few ? fewest_to_learn_from : least_clipped, size() / 4));
  for (int k = 0; k < size(); ++k)
    weights[k] += unclipped_part * (std::exp(log_terms[k] - largest) / sum - weights[k]);
}

std::vector<double> clipped_weights(const std::vector<double>& logs, int clipped) {
  std::vector<double> weights = logs;
  std::nth_element(weights.begin(), weights.begin() + clipped, weights.end(), std::greater<>());
  const double ceiling = weights[clipped];
  double total = 0;
  for (int k = 0; k < length(logs); ++k)
    total += weights[k] = std::exp(std::min(logs[k] - ceiling, 0.0));
  for (double& weight : weights) weight /= total;
  return weights;
}

}  // namespace syncbound::detail
