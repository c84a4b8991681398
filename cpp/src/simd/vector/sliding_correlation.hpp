// Correlations of complex signals, with a separate signal in each lane.
#pragma once

#include "simd/vector/complex.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// The number of outputs that are accumulated at once, in registers. The input must be long enough
// for a whole multiple of this many outputs.
constexpr int correlation_unroll = 4;

// Calls put(i, the sum over t < taps of weight(t) * input[i + offset(t)]) for each i < count.
template <class Offset, class Weight, class Put>
SYNCBOUND_INLINE void sliding_correlation(const Phasors* input, int count, int taps, Offset offset,
                                          Weight weight, Put put) {
  for (int first = 0; first < count; first += correlation_unroll) {
    Phasors sums[correlation_unroll] = {};
    for (int t = 0; t < taps; ++t) {
      const Phasors* from = input + (first + offset(t));
      const auto factor = weight(t);
#pragma GCC unroll 4
      for (int k = 0; k < correlation_unroll; ++k) sums[k] = add_product(sums[k], factor, from[k]);
    }
#pragma GCC unroll 4
    for (int k = 0; k < correlation_unroll; ++k) {
      if (first + k < count) put(first + k, sums[k]);
    }
  }
}

// Returns the sum over i of conj(a[i]) * b[i].
inline Phasors inner_product(const Phasors* a, const Phasors* b, int count) {
  Phasors sum{};
  for (int i = 0; i < count; ++i) sum = sum + conj(a[i]) * b[i];
  return sum;
}

}  // namespace syncbound::detail::SYNCBOUND_ISA
