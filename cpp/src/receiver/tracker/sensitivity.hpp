// How sharply a tracker's likelihood and estimates depend on the hypothesis of carrier frequency
// offset (CFO) and drift. That sets how closely the hypotheses must lie.
#pragma once

#include "receiver/tracker/hypotheses.hpp"
#include "receiver/tracker/pilot_filter.hpp"

namespace syncbound::detail {

// A quadratic form in the errors of the CFO and the drift.
struct Curvature {
  // `moments` is the same form in the errors of the phase, the CFO and the drift. The phase is
  // free.
  explicit Curvature(const Eigen::Matrix3d& moments);

  // Returns the curvature along the drift if the CFO may make up for the drift's error, at an added
  // cost of `stiffness` times the CFO's change squared.
  [[nodiscard]] double of_free_drift(double stiffness) const;

  double frequency;
  double mixed;
  double drift;
};

// Returns what an error in the hypothesis adds to its cost, on average, on a channel of unit power.
// The tracker has the pilots and the first `data_symbols` of the data.
Curvature cost_curvature(const Belief& belief, const TrackedBlock& block, int data_symbols);

// Returns the most cycles by which a unit of CFO, and a unit of drift, rotate one of the first
// `data_symbols` against the pilot that is nearest to it.
FrequencyAndDrift extrapolation_of(const TrackedBlock& block, int data_symbols);

}  // namespace syncbound::detail
