// The built-in synchronizer (the paper's Algorithm 1), run on the correlations of a group's
// windows. Each lane is a group.
#pragma once

#include "receiver/synchronizer/vector/peak.hpp"
#include "sampling/tilted/observation/vector/correlations.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

template <class Signal>
struct GroupEstimate {
  Floats timing_error;     // in symbols
  Floats template_energy;  // at the estimated delay
  // The template at the estimated delay, scaled so that its correlation with a window is the
  // estimate of that window's gain.
  typename PreambleGeometry<Signal>::LaneTemplate gain_estimator;
};

template <class Signal>
GroupEstimate<Signal> estimate_group(const Correlations<Signal>& windows) {
  const PreambleGeometry<Signal>& geometry = windows.geometry;
  const GroupModel& model = geometry.model;
  const Floats* energy = windows.energy();
  Floats largest = all<Floats>(min_energy);
  for (int q = 0; q <= model.intervals; ++q) largest = max(largest, energy[q]);
  PeakSearch<Floats> search(model.correlations.autocorrelation[1].re, 1 / largest, energy[0]);
  Floats interval{};
  for (int q = 0; q < model.intervals; ++q, interval += 1)
    search.offer(interval, energy[q], energy[q + 1], windows.step_energy()[q]);
  const Floats fraction = search.fraction();
  const Floats samples =
      (search.interval() - static_cast<float>(geometry.start)) + (fraction - geometry.fraction);
  const Floats inverse_energy = norm(geometry.inverse_norm_at(fraction));
  const Floats scale = inverse_energy / model.pilot_norm;
  return {samples / static_cast<float>(model.upsampling),
          1 / inverse_energy,
          {to_ints(search.interval()), scale * (1 - fraction), scale * fraction}};
}

}  // namespace syncbound::detail::SYNCBOUND_ISA
