#include "sampling/measurement/typical_failures.hpp"

#include <algorithm>
#include <cstring>

namespace syncbound::detail {
namespace {

constexpr double part_outside = 0.005;  // of the failures, by each measure

// Smaller errors, in symbols and in cycles a symbol, do no harm, and share a bin.
constexpr float least_timing_error = 0.03F;
constexpr float least_frequency_error = 1e-5F;

Lanes<int> bins_of(const Lanes<float>& values, float least) {
  constexpr int finer_bits = 22;  // all of the mantissa but its first bit
  Lanes<int> result{};
  for (int lane = 0; lane < batch_size; ++lane) {
    const float value = values[lane] > least ? values[lane] : least;
    std::memcpy(&result[lane], &value, sizeof value);
    result[lane] >>= finer_bits;
  }
  return result;
}

}  // namespace

std::array<Lanes<int>, TypicalFailures::measure_count> TypicalFailures::bins(
    const Batch<float>& batch) const {
  Lanes<int> missed{};
  if (threshold_ > 0) {
    const Lanes<float> metrics = batch.metrics();
    for (int lane = 0; lane < batch_size; ++lane) missed[lane] = metrics[lane] < threshold_ ? 1 : 0;
  }
  return {fades_ ? bins_of(batch.powers(), 0) : Lanes<int>{},
          bins_of(batch.largest_timing_errors(), least_timing_error),
          bins_of(batch.largest_frequency_errors(), least_frequency_error), missed};
}

TypicalFailures::TypicalFailures(const Trial& trial, const OperatingPoint& point)
    : threshold_(point.bound.least_metric), fades_(fades(point.link)) {
  std::array<std::array<double, bin_count>, measure_count> shares{};
  for (int first = 0; first < trial.size(); first += batch_size) {
    const auto found = bins(trial.batches[first / batch_size].batch);
    for (int k = 0; k < measure_count; ++k) {
      for (int lane = 0; lane < batch_size; ++lane)
        shares[k][found[k][lane]] += trial.weights[first + lane];
    }
  }
  for (int k = 0; k < measure_count; ++k) {
    for (double inside = 0; inside < 1 - part_outside;) {
      auto* fullest = std::max_element(shares[k].begin(), shares[k].end());
      usual_[k].set(fullest - shares[k].begin());
      inside += std::exchange(*fullest, 0);
    }
  }
}

Lanes<bool> TypicalFailures::outside(const Batch<float>& batch) const {
  const auto found = bins(batch);
  Lanes<bool> result{};
  for (int k = 0; k < measure_count; ++k) {
    for (int lane = 0; lane < batch_size; ++lane) result[lane] |= !usual_[k][found[k][lane]];
  }
  return result;
}

}  // namespace syncbound::detail
