// The kernels' layout of a batch of packets: a row holds one segment of each packet. This is plain
// data; support/lanes.hpp gives the reason.
#pragma once

#include "support/lanes.hpp"

namespace syncbound::detail {

// The fields are those of Segment. V is a vector, or an array with one entry for each packet. A
// packet with fewer segments than the others has 0 symbols in its last rows.
template <class V>
struct SegmentRow {
  V symbols;
  V estimate;  // It is negated to mark a timing slip.
  V gain_re;
  V gain_im;
  V isi_re;
  V isi_im;
  V sent_tap;  // The gain of the sent symbol in a slipped block.
  V noise;
};

template <class T>
using SegmentLanes = SegmentRow<T[batch_size]>;

}  // namespace syncbound::detail
