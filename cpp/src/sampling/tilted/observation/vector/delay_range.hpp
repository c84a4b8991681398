// Where the true delay lies in the synchronizer's search range. All lanes share the delay's sample
// interval, and each lane has its own fraction of that interval.
#pragma once

#include "sampling/tilted/observation/group_model.hpp"
#include "simd/vector/complex.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// The independence of two unit templates with the inner product r is 1 - |r|^2. It is the variance
// of the noise at one template, given the noise at the other. Below this value, single precision
// cannot tell the two apart.
constexpr float min_independence = 3e-4F;
constexpr float min_energy = 1e-20F;  // Its inverse is finite.

struct DelayRange {
  const GroupModel& model;
  int start = 0;      // the sample instant at or before the true delay
  Floats fraction{};  // the true delay's distance from `start`, in samples

  explicit DelayRange(const GroupModel& group) : model(group) {}

  // Returns the most samples that any lane can have between the true delay and the start of the
  // search, if `side` is negative, or else its end.
  [[nodiscard]] float room(int side) const {
    return static_cast<float>(side < 0 ? start + 1 : model.intervals - start);
  }

  // At a common offset from their true delays, the lanes fall in two neighbouring sample intervals.
  // So a few neighbouring correlations serve all lanes, with no gather instructions.
  struct Delay {
    int position;     // the sample instant at which the first interval starts
    Floats fraction;  // the samples from there, from 0 to 2
  };

  // Returns the delay that is `samples` after the true delay, limited to the search range.
  [[nodiscard]] SYNCBOUND_INLINE Delay delay_at(float samples) const {
    const int position =
        min(max(start + static_cast<int>(__builtin_floorf(samples)), 0), model.intervals - 1);
    return {position, clamp(fraction + (samples - static_cast<float>(position - start)), 0,
                            model.search_end - static_cast<float>(position))};
  }

  // Returns the magnitude of the timing error at delay_at(samples), in symbols.
  [[nodiscard]] Floats timing_error_at(float samples) const {
    const Floats delay = fraction + static_cast<float>(start);
    return abs(clamp(delay + samples, 0, model.search_end) - delay) /
           static_cast<float>(model.upsampling);
  }
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
