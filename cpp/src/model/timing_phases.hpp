// The phase rotation exp(-j 2 pi delay m) that a timing offset causes on subcarrier m.
#pragma once

#include <vector>

#include "model/kernel.hpp"
#include "simd/complex_rows.hpp"
#include "simd/dispatch.hpp"

namespace syncbound::detail {

class TimingPhases {
 public:
  // The delay starts as 0.
  explicit TimingPhases(int subcarriers) : cycles_(padded(subcarriers)), phases_(1, subcarriers) {
    kernels<ChannelKernels>().rotations(cycles_.data(), phases_.from(0));
  }

  void set_delay(double delay) {
    if (std::exchange(delay_, delay) == delay) return;
    // The whole cycles are dropped in double precision.
    for (int m = 0; m < length(cycles_); ++m)
      cycles_[m] = static_cast<float>(static_cast<int>(delay * m) - delay * m);
    kernels<ChannelKernels>().rotations(cycles_.data(), phases_.from(0));
  }

  [[nodiscard]] const ComplexRows& phases() const { return phases_; }

 private:
  double delay_ = 0;
  std::vector<float> cycles_;
  ComplexRows phases_;
};

}  // namespace syncbound::detail
