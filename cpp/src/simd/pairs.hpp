// Conversions between std::complex and the kernels' Pair. Kernels must not include this header,
// because it has inline functions.
#pragma once

#include <syncbound/view.hpp>

#include "support/lanes.hpp"

namespace syncbound::detail {

inline Complex widen(Pair<float> z) { return {z.re, z.im}; }
inline Pair<float> narrow(Complex z) {
  return {static_cast<float>(z.real()), static_cast<float>(z.imag())};
}

// The two types have the same layout, so an array of complex numbers needs no copy.
inline Pair<double>* as_pairs(Complex* values) { return reinterpret_cast<Pair<double>*>(values); }
inline const Pair<double>* as_pairs(const Complex* values) {
  return reinterpret_cast<const Pair<double>*>(values);
}

}  // namespace syncbound::detail
