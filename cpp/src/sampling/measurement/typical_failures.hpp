// Where nearly all of a trial's failures lie, by what the decoder faces. Another
// sampler that finds many failures outside it has found a way of failing that this one misses.
#pragma once

#include <bitset>

#include "sampling/measurement/operating_point.hpp"
#include "sampling/measurement/trial.hpp"

namespace syncbound::detail {

class TypicalFailures {
 public:
  TypicalFailures(const Trial& trial, const OperatingPoint& point);

  [[nodiscard]] Lanes<bool> outside(const Batch<float>& batch) const;

 private:
  // A packet's received power, its largest timing and frequency errors, and whether it is missed.
  static constexpr int measure_count = 4;
  static constexpr int bin_count = 512;  // Each is half an octave of a float.
  [[nodiscard]] std::array<Lanes<int>, measure_count> bins(const Batch<float>& batch) const;

  double threshold_;  // the detector's, or 0
  bool fades_;        // If not, the power says nothing of a packet.
  std::array<std::bitset<bin_count>, measure_count> usual_;
};

}  // namespace syncbound::detail
