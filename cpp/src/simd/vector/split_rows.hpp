// Loads and stores vectors of consecutive complex numbers in SplitRows.
#pragma once

#include "simd/kernel.hpp"
#include "simd/vector/complex.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

template <class T>
SYNCBOUND_INLINE Phasors load_at(SplitRows<T> rows, std::ptrdiff_t row, int column) {
  const float* re = rows.values + 2 * row * rows.stride + column;
  return {load<Floats>(re), load<Floats>(re + rows.stride)};
}

SYNCBOUND_INLINE void store_at(SplitRows<float> rows, std::ptrdiff_t row, int column,
                               Phasors value) {
  float* re = rows.values + 2 * row * rows.stride + column;
  store(re, value.re);
  store(re + rows.stride, value.im);
}

}  // namespace syncbound::detail::SYNCBOUND_ISA
