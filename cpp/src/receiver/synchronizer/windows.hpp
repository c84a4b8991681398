// The input and the result of a search for the delay and the carrier frequency offset.
#pragma once

#include "simd/pairs.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {

// The result of a search.
struct Fit {
  double delay = 0;      // in symbols
  double frequency = 0;  // in cycles per symbol
  double metric = 0;     // It is not finite if a sample was not finite.
  double energy = 0;     // of the template there, with the pilots as transmitted
};

// The input of a search: the windows of one synchronization group. They start `stride` samples
// apart, so that they can be pieces of a longer recording.
struct StridedWindows {
  const Complex* samples;
  std::ptrdiff_t stride;
  // The last piece of a recording may reach past the end of the delay range, which then lies here.
  double last_delay = infinity;

  [[nodiscard]] const Pair<double>* pairs(std::ptrdiff_t window) const {
    return as_pairs(samples + window * stride);
  }
};

}  // namespace syncbound::detail
