#include "sampling/measurement/typical_failures.hpp"

#include <algorithm>
#include <cstring>

namespace syncbound::detail {
namespace {

// For each feature, the region leaves out this part of the failures.
constexpr double part_outside = 0.005;

// Errors below these, in symbols and in cycles per symbol, do no harm and share one bin.
constexpr float least_timing_error = 0.03F;
constexpr float least_frequency_error = 1e-5F;

// A value's bin number is its exponent followed by the first bit of its mantissa.
Lanes<int> half_octave_bins(const Lanes<float>& values, float least) {
  constexpr int dropped_mantissa_bits = 22;
  Lanes<int> result{};
  for (int lane = 0; lane < batch_size; ++lane) {
    const float value = values[lane] > least ? values[lane] : least;
    std::memcpy(&result[lane], &value, sizeof value);
    result[lane] >>= dropped_mantissa_bits;
  }
  return result;
}

}  // namespace

std::array<Lanes<int>, TypicalFailures::feature_count> TypicalFailures::bins(
    const Batch<float>& batch) const {
  Lanes<int> missed{};
  if (detection_threshold_ > 0) {
    const Lanes<float> metrics = batch.metrics();
    for (int lane = 0; lane < batch_size; ++lane)
      missed[lane] = metrics[lane] < detection_threshold_ ? 1 : 0;
  }
  return {fades_ ? half_octave_bins(batch.powers(), 0) : Lanes<int>{},
          half_octave_bins(batch.largest_timing_errors(), least_timing_error),
          half_octave_bins(batch.largest_frequency_errors(), least_frequency_error), missed};
}

TypicalFailures::TypicalFailures(const Trial& trial, const OperatingPoint& point)
    : detection_threshold_(point.bound.least_metric), fades_(fades(point.link)) {
  std::array<std::array<double, bin_count>, feature_count> shares{};
  for (int first = 0; first < trial.size(); first += batch_size) {
    const auto packet_bins = bins(trial.batches[first / batch_size].batch);
    for (int k = 0; k < feature_count; ++k) {
      for (int lane = 0; lane < batch_size; ++lane)
        shares[k][packet_bins[k][lane]] += trial.weights[first + lane];
    }
  }
  // The fullest bins join the region until it holds enough of the failures.
  for (int k = 0; k < feature_count; ++k) {
    for (double inside = 0; inside < 1 - part_outside;) {
      auto* fullest = std::max_element(shares[k].begin(), shares[k].end());
      typical_bins_[k].set(fullest - shares[k].begin());
      inside += std::exchange(*fullest, 0);
    }
  }
}

Lanes<bool> TypicalFailures::outside(const Batch<float>& batch) const {
  const auto packet_bins = bins(batch);
  Lanes<bool> result{};
  for (int k = 0; k < feature_count; ++k) {
    for (int lane = 0; lane < batch_size; ++lane)
      result[lane] |= !typical_bins_[k][packet_bins[k][lane]];
  }
  return result;
}

}  // namespace syncbound::detail
