// The kernels' view of a Batch. This header is shared with kernels, so it holds plain data only.
#pragma once

#include "support/lanes.hpp"

namespace syncbound::detail {

// The fields of Block for a batch of packets. Each array is indexed [block][lane].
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
