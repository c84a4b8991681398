// Loads rows of stretches, and sorts each packet's, so that the lanes of a row are alike and need
// the same quadrature rule. Their order does not change a packet's bound.
#pragma once

#include "bound/mgf/segment_row.hpp"
#include "simd/vector/simd.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// Field by field.
template <class V, class A, class Make>
SYNCBOUND_INLINE SegmentRow<V> combine_rows(const A& a, const A& b, Make make) {
  return {make(a.symbols, b.symbols), make(a.estimate, b.estimate), make(a.gain_re, b.gain_re),
          make(a.gain_im, b.gain_im), make(a.leak_re, b.leak_re),   make(a.leak_im, b.leak_im),
          make(a.own, b.own),         make(a.noise, b.noise)};
}

template <class V>
SYNCBOUND_INLINE SegmentRow<V> load_row(const SegmentLanes<Scalar<V>>& row, int first_lane) {
  return combine_rows<V>(row, row, [first_lane](const Scalar<V>* field, const Scalar<V>* /*same*/) {
    return load<V>(field + first_lane);
  });
}

template <class V>
SYNCBOUND_INLINE void put_in_order(SegmentRow<V>& first, SegmentRow<V>& second) {
  const SegmentRow<V> a = first;
  const SegmentRow<V> b = second;
  const auto swap = (b.symbols > 0) & (b.estimate < a.estimate);
  const auto pick = [swap](V kept, V other) { return swap ? other : kept; };
  first = combine_rows<V>(a, b, pick);
  second = combine_rows<V>(b, a, pick);
}

// Batcher's odd-even merge sort, within runs of 32 so that the cost stays linear. Empty entries
// come last, and stay there.
template <class V>
void sort_rows(SegmentRow<V>* rows, int count) {
  for (int run = 1; run < min(count, 32); run *= 2) {
    for (int gap = run; gap > 0; gap /= 2) {
      for (int start = gap & (run - 1); start + gap < count; start += 2 * gap) {
        if ((start ^ (start + gap)) >= 2 * run) continue;
        for (int k = start; k < min(start + gap, count - gap); ++k)
          put_in_order(rows[k], rows[k + gap]);
      }
    }
  }
}

}  // namespace syncbound::detail::SYNCBOUND_ISA
