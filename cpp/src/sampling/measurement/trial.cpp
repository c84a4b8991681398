#include "sampling/measurement/trial.hpp"

#include <algorithm>

namespace syncbound::detail {
namespace {

// While the proposal is still far off, clipping makes a few dozen packets count. But a way of
// failing that only one packet has shown would be clipped away, so a part of the weight is not.
constexpr int fewest_to_learn_from = 40;
constexpr int least_clipped = 8;
constexpr double unclipped_part = 0.35;

// Once there are enough, the largest terms count for more than their size: they make the variance.
constexpr int enough_to_stress = 100;
constexpr double stress = 1.35;

// The packets of a pool may all owe their failure to one block, so a unit counts for at most this.
constexpr double most_a_unit = 3;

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

void Trial::summarise(int unit) {
  const int units = size() / unit;
  const double largest = *std::max_element(log_terms.begin(), log_terms.end());
  double sum = 0;
  double squares = 0;
  double unit_squares = 0;
  for (int first = 0; first < size(); first += unit) {
    double unit_sum = 0;
    for (int k = first; k < first + unit; ++k) {
      const double term = std::exp(log_terms[k] - largest);
      unit_sum += term;
      squares += term * term;
    }
    sum += unit_sum;
    unit_squares += unit_sum * unit_sum;
  }
  rough = {std::min(largest + std::log(sum / size()), 0.0),
           std::sqrt(std::max(unit_squares / (sum * sum) - 1.0 / units, 0.0)), sum * sum / squares};
  rough.effective_size = std::min(rough.effective_size, most_a_unit / square(rough.error));
  std::vector<double> logs = log_terms;
  for (double& log_term : logs) log_term *= rough.effective_size < enough_to_stress ? 1 : stress;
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
