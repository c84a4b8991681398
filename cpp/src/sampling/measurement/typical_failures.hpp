// The region that holds nearly all the failures of a trial run, described by what the decoder sees.
// If the cross-check finds many failures outside this region, which are called unusual, then it has
// found a failure mode that the trial run's sampler misses.
#pragma once

#include <bitset>

#include "sampling/measurement/trial.hpp"

namespace syncbound::detail {

class TypicalFailures {
 public:
  TypicalFailures(const Trial& trial, const OperatingPoint& point);

  // Returns, for each packet, whether any of its features lies outside the region.
  [[nodiscard]] Lanes<bool> outside(const Batch<float>& batch) const;

 private:
  // A packet's features are its received power, its largest timing error, its largest residual CFO,
  // and whether the detector misses it.
  static constexpr int feature_count = 4;
  static constexpr int bin_count = 512;  // Half-octave bins cover the whole range of a float.
  [[nodiscard]] std::array<Lanes<int>, feature_count> bins(const Batch<float>& batch) const;

  double detection_threshold_;  // 0 without a detector
  bool fades_;                  // Without fading, the received power says nothing about a packet.
  std::array<std::bitset<bin_count>, feature_count> typical_bins_;
};

}  // namespace syncbound::detail
