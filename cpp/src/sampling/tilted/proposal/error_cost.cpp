#include "sampling/tilted/proposal/error_cost.hpp"

#include <algorithm>

#include "bound/scorer.hpp"

namespace syncbound::detail {
namespace {

// Single precision still resolves the log weights when they are added to this log.
constexpr double min_log_error_cost = -1e4;
// An error is left out if its cost is this many nats below the error probability.
constexpr double negligible_cost_margin = 2;
// This exponent crowds the aimed errors towards the smallest, where the cost rises fastest.
constexpr double aimed_error_exponent = 1.5;

// Returns the log of the bound, or of a pooled block's moment generating function, for errors that
// run evenly from 0 in the first lane to 1 in the last.
Lanes<double> log_bounds_by_error(const TiltedPoint& point, const Design& design,
                                  const BlockWithError& block_with_error, Workers& workers) {
  Evaluation bound = point.trial_bound();
  if (point.pooled()) bound.blocks = 1;
  bound.least_metric = 0;
  const double amplitude = point.model.root_snr * std::sqrt(point.model.antennas);
  Batch<float> batch(bound.blocks);
  for (int lane = 0; lane < batch_size; ++lane) {
    const Block block = block_with_error(amplitude, lane / (batch_size - 1.0));
    for (int row = 0; row < bound.blocks; ++row) batch.set(row * batch_size + lane, block);
  }
  Scorer scorer(bound, workers);
  if (!point.pooled()) {
    Random unused(0);
    return scorer.score(batch, batch_size, design.s, design.failure_zeta, unused).log_error;
  }
  Lanes<float> cumulants{};
  Lanes<float> slopes{};
  scorer.block_cumulants(batch, design.s, design.pool_zeta, cumulants.data(), slopes.data());
  Lanes<double> logs{};
  std::copy(cumulants.begin(), cumulants.end(), logs.begin());
  return logs;
}

}  // namespace

void find_error_costs(const TiltedPoint& point, const Design& design,
                      const BlockWithError& block_with_error, Workers& workers, float* log_costs) {
  Lanes<double> logs = log_bounds_by_error(point, design, block_with_error, workers);
  for (double& value : logs) value = std::clamp(value, min_log_error_cost, 0.0);
  double highest = min_log_error_cost;
  for (int step = 0; step < error_cost_steps; ++step) {
    // The log of the bound is interpolated between lanes, and the bound with no error is
    // subtracted.
    const double position = error_at_step(step) * (batch_size - 1);
    const int lane = std::min(static_cast<int>(position), batch_size - 2);
    const double total = logs[lane] + (position - lane) * (logs[lane + 1] - logs[lane]);
    if (total > logs[0])
      highest = std::max(highest, total + std::log(-std::expm1(logs[0] - total)));
    log_costs[step] = static_cast<float>(highest);
  }
}

double smallest_harmful_error(const float* log_costs, const Design& design) {
  const double negligible = design.log_value - negligible_cost_margin;
  int step = 0;
  while (step + 1 < error_cost_steps && log_costs[step + 1] < negligible) ++step;
  return error_at_step(step);
}

double aimed_error(double smallest, double largest, int k, int count) {
  return smallest + std::pow((k + 1.0) / count, aimed_error_exponent) * (largest - smallest);
}

}  // namespace syncbound::detail
