// Where the true delay lies in the search's range. The lanes share its sample interval.
#pragma once

#include "sampling/tilted/observation/kernel.hpp"
#include "simd/vector/complex.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// Below this, single precision cannot tell a rival's noise from the true delay's.
constexpr float least_independence = 3e-4F;
constexpr float least_energy = 1e-20F;  // Its inverse is finite.

struct DelayRange {
  const GroupModel& model;
  int start = 0;      // the sample instant at or before the true delay
  Floats fraction{};  // of the interval from there

  explicit DelayRange(const GroupModel& group) : model(group) {}

  // The most samples that any lane has between the true delay and an end of the search.
  [[nodiscard]] float room(int side) const {
    return static_cast<float>(side < 0 ? start + 1 : model.intervals - start);
  }

  // A delay at a common offset from the true one lies in one of two intervals, so a few
  // neighbouring correlations serve all lanes, with no gathers.
  struct Interval {
    int position;
    Floats fraction;  // from 0 to 2
  };

  // Of the delay this many samples after the true one, or of the search's end if that comes first.
  [[nodiscard]] SYNCBOUND_INLINE Interval interval_at(float samples) const {
    const int position =
        min(max(start + static_cast<int>(__builtin_floorf(samples)), 0), model.intervals - 1);
    return {position, clamp(fraction + (samples - static_cast<float>(position - start)), 0,
                            model.search_end - static_cast<float>(position))};
  }

  // How far that is from the true delay, in symbols.
  [[nodiscard]] Floats distance(float samples) const {
    const Floats delay = fraction + static_cast<float>(start);
    return abs(clamp(delay + samples, 0, model.search_end) - delay) /
           static_cast<float>(model.upsampling);
  }
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
