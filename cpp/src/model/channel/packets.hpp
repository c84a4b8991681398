// The kernels' view of what the decoder faces. Plain data.
#pragma once

#include "support/lanes.hpp"

namespace syncbound::detail {

// A batch of packets as the decoder sees them, [block][batch_size]. The antennas are combined,
// the SNR is folded in, and the phase is turned so that the gain's estimate is real.
template <class T>
struct Packets {
  T* estimate;
  T* gain_re;
  T* gain_im;
  T* timing_error;
  T* frequency_error;
  T* frequency;
  T* metric;
};

}  // namespace syncbound::detail
