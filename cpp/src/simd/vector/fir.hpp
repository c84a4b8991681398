// The inner loops of an FIR filter on complex samples. The lanes hold consecutive outputs.
#pragma once

#include "simd/kernel.hpp"
#include "simd/vector/complex.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

constexpr int pairs_per_vector = lanes<Doubles> / 2;
// The number of vectors of outputs in one pass. Their independent sums hide the latency of a
// multiply-add. With complex taps each vector takes two registers, so fewer fit.
template <bool Real>
constexpr int fir_unroll = Real ? 8 : 6;

// The filter calls a prefetcher once for each tap. This prefetcher does nothing.
struct NoPrefetch {
  SYNCBOUND_INLINE void operator()() const {}
};

// Filters in passes of `Unroll` vectors. `count` must be at least one pass.
template <bool Real, int Unroll, class Prefetcher>
void apply_in_passes(const Taps& taps, const Pair<double>* samples, std::ptrdiff_t count,
                     Pair<double>* sums, Prefetcher prefetch) {
  for (std::ptrdiff_t next = 0; next < count; next += Unroll * pairs_per_vector) {
    // The last pass overlaps the previous one, so that no sample past the end is read.
    const std::ptrdiff_t first = min(next, count - Unroll * pairs_per_vector);
    const Pair<double>* start = samples + first;
    Doubles times_real_part[Unroll] = {};
    Doubles times_imag_part[Unroll] = {};
    for (int k = 0; k < taps.count; ++k) {
      prefetch();
      const Pair<double>* at = start + taps.offsets[k];
#pragma GCC unroll 8
      for (int j = 0; j < Unroll; ++j) {
        const auto sample = Real ? load<Doubles>(at + j * pairs_per_vector)
                                 : load_once<Doubles>(at + j * pairs_per_vector);
        times_real_part[j] += taps.values[k].re * sample;
        if constexpr (!Real) times_imag_part[j] += taps.values[k].im * sample;
      }
    }
#pragma GCC unroll 8
    for (int j = 0; j < Unroll; ++j) {
      store(sums + first + j * pairs_per_vector,
            Real ? times_real_part[j] : times_real_part[j] + times_i(times_imag_part[j]));
    }
  }
}

// Writes `count` outputs, for any count. A short run uses fewer vectors per pass, and so does a
// short remainder. The remainder is filtered first, so that the full passes hide its latency.
template <bool Real, int Unroll = fir_unroll<Real>, class Prefetcher>
void apply_fir(const Taps& taps, const Pair<double>* samples, int count, Pair<double>* sums,
               Prefetcher prefetch) {
  constexpr int half_pass = Unroll / 2 * pairs_per_vector;
  if (count >= Unroll * pairs_per_vector) {
    const int remainder =
        count % (Unroll * pairs_per_vector) <= half_pass ? count % (Unroll * pairs_per_vector) : 0;
    if constexpr (Unroll > 1) {
      const int last = count - (remainder <= pairs_per_vector ? pairs_per_vector : half_pass);
      if (remainder > 0)
        apply_fir<Real, Unroll / 2>(taps, samples + last, count - last, sums + last, NoPrefetch{});
    }
    apply_in_passes<Real, Unroll>(taps, samples, count - remainder, sums, prefetch);
  } else if constexpr (Unroll > 1) {
    apply_fir<Real, Unroll / 2>(taps, samples, count, sums, prefetch);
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
