#include "sampling/tilted/proposal/error_cost.hpp"

#include <algorithm>

namespace syncbound::detail {
namespace {

constexpr double least_log_severity = -1e4;  // single precision still resolves weights beside it
constexpr double minor_severity = 2;  // nats under the value, from which on an error is left out
constexpr double crowding = 1.5;      // of the errors near the least, where severity rises fastest

}  // namespace

void find_severities(const TiltedPoint& point, const Design& design, const ErrorFamily& block_at,
                     Workers& workers, float* log_severities) {
  Evaluation bound = point.trial_bound();
  bound.blocks = point.groups() == 1 ? bound.blocks : 1;
  bound.least_metric = 0;
  const double amplitude = point.model.root_snr * std::sqrt(point.model.antennas);
  Batch<float> batch(bound.blocks);
  for (int lane = 0; lane < batch_size; ++lane) {
    const Block block = block_at(amplitude, lane / (batch_size - 1.0));
    for (int row = 0; row < bound.blocks; ++row) batch.set(row * batch_size + lane, block);
  }
  Scorer scorer(bound, workers);
  Lanes<double> logs{};
  if (point.groups() == 1) {
    Random unused(0);
    logs = scorer.score(batch, batch_size, design.s, design.guess, unused).log_error;
  } else {
    Lanes<float> values{};
    Lanes<float> slopes{};
    scorer.block_cumulants(batch, design.s, design.zeta, values.data(), slopes.data());
    std::copy(values.begin(), values.end(), logs.begin());
  }
  for (double& one : logs) one = std::clamp(one, least_log_severity, 0.0);
  double highest = least_log_severity;
  for (int step = 0; step < severity_steps; ++step) {
    const double place = error_at(step) * (batch_size - 1);
    const int lane = std::min(static_cast<int>(place), batch_size - 2);
    const double total = logs[lane] + (place - lane) * (logs[lane + 1] - logs[lane]);
    if (total > logs[0])
      highest = std::max(highest, total + std::log(-std::expm1(logs[0] - total)));
    log_severities[step] = static_cast<float>(highest);
  }
}

double least_harmful(const float* log_severities, const Design& design) {
  int step = 0;
  while (step + 1 < severity_steps && log_severities[step + 1] < design.log_value - minor_severity)
    ++step;
  return error_at(step);
}

double near_error(double least, double largest, int k, int count) {
  return least + std::pow((k + 1.0) / count, crowding) * (largest - least);
}

}  // namespace syncbound::detail
