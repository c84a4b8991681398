// Loads rows of segments into vectors, and sorts each packet's segments by their channel estimate.
// The lanes of a row are then alike, and tend to need the same quadrature rule. The order of the
// segments does not change a packet's bound.
#pragma once

#include "bound/mgf/segment_row.hpp"
#include "simd/vector/simd.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// Returns the row whose every field is `make` of that field of `a` and of `b`.
template <class V, class A, class Make>
SYNCBOUND_INLINE SegmentRow<V> combine_rows(const A& a, const A& b, Make make) {
  return {make(a.symbols, b.symbols),   make(a.estimate, b.estimate), make(a.gain_re, b.gain_re),
          make(a.gain_im, b.gain_im),   make(a.isi_re, b.isi_re),     make(a.isi_im, b.isi_im),
          make(a.sent_tap, b.sent_tap), make(a.noise, b.noise)};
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

// This is Batcher's odd-even merge sort. It sorts only within runs of 32 rows, so that its cost
// stays linear. Empty entries come last, and stay there.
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
