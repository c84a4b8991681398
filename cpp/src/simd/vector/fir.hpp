// The inner loops of an FIR filter on complex samples, with the outputs across the lanes.
#pragma once

#include "simd/kernel.hpp"
#include "simd/vector/complex.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

constexpr int pairs_per_vector = lanes<Doubles> / 2;
// The vectors of outputs in one pass, whose sums hide the latency of a multiply-add. Complex taps
// take two registers for each.
template <bool Real>
constexpr int fir_unroll = Real ? 8 : 6;

struct NoPrefetch {
  SYNCBOUND_INLINE void operator()() const {}
};

// For a `count` of at least `Unroll` vectors.
template <bool Real, int Unroll, class Ahead>
void apply_taps(const Taps& taps, const Pair<double>* samples, std::ptrdiff_t count,
                Pair<double>* sums, Ahead ahead) {
  for (std::ptrdiff_t next = 0; next < count; next += Unroll * pairs_per_vector) {
    const std::ptrdiff_t first =
        min(next, count - Unroll * pairs_per_vector);  // It reads nothing further.
    const Pair<double>* start = samples + first;
    Doubles by_re[Unroll] = {};
    Doubles by_im[Unroll] = {};
    for (int k = 0; k < taps.count; ++k) {
      ahead();
      const Pair<double>* at = start + taps.offsets[k];
#pragma GCC unroll 8
      for (int j = 0; j < Unroll; ++j) {
        const auto sample = Real ? load<Doubles>(at + j * pairs_per_vector)
                                 : load_once<Doubles>(at + j * pairs_per_vector);
        by_re[j] += taps.values[k].re * sample;
        if constexpr (!Real) by_im[j] += taps.values[k].im * sample;
      }
    }
#pragma GCC unroll 8
    for (int j = 0; j < Unroll; ++j) {
      store(sums + first + j * pairs_per_vector, Real ? by_re[j] : by_re[j] + times_i(by_im[j]));
    }
  }
}

// A short run takes fewer vectors, and so does a short last pass. That goes first, so that the
// others hide its latency.
template <bool Real, int Unroll = fir_unroll<Real>, class Ahead>
void apply_any(const Taps& taps, const Pair<double>* samples, int count, Pair<double>* sums,
               Ahead ahead) {
  constexpr int narrower = Unroll / 2 * pairs_per_vector;
  if (count >= Unroll * pairs_per_vector) {
    const int left =
        count % (Unroll * pairs_per_vector) <= narrower ? count % (Unroll * pairs_per_vector) : 0;
    if constexpr (Unroll > 1) {
      const int last = count - (left <= pairs_per_vector ? pairs_per_vector : narrower);
      if (left > 0)
        apply_any<Real, Unroll / 2>(taps, samples + last, count - last, sums + last, NoPrefetch{});
    }
    apply_taps<Real, Unroll>(taps, samples, count - left, sums, ahead);
  } else if constexpr (Unroll > 1) {
    apply_any<Real, Unroll / 2>(taps, samples, count, sums, ahead);
  } else {
    for (int i = 0; i < count; ++i) {
      Pair<double> sum = {0, 0};
      for (int k = 0; k < taps.count; ++k)
        sum = sum + taps.values[k] * samples[i + taps.offsets[k]];
      sums[i] = sum;
    }
  }
}

}  // namespace syncbound::detail::SYNCBOUND_ISA
