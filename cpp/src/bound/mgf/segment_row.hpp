// The kernels' view of the stretches of a batch of packets. Plain data.
#pragma once

#include "support/lanes.hpp"

namespace syncbound::detail {

// As in Stretch. V is a vector, or an array with an entry for each packet. A packet that has run
// out of stretches has no symbols there.
template <class V>
struct SegmentRow {
  V symbols;
  V estimate;  // negated if the block has slipped
  V gain_re;
  V gain_im;
  V leak_re;
  V leak_im;
  V own;
  V noise;
};

template <class T>
using SegmentLanes = SegmentRow<T[batch_size]>;

}  // namespace syncbound::detail
