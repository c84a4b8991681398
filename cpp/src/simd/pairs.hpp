// Complex numbers to and from the kernels' tables. Not for a kernel's own source.
#pragma once

#include <syncbound/view.hpp>

#include "support/lanes.hpp"

namespace syncbound::detail {

inline Complex widen(Pair<float> z) { return {z.re, z.im}; }
inline Pair<float> narrow(Complex z) {
  return {static_cast<float>(z.real()), static_cast<float>(z.imag())};
}

}  // namespace syncbound::detail
