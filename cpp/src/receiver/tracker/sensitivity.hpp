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

  // Returns the curvature along the drift, if the CFO changes by `shear` times as much.
  [[nodiscard]] double along(double shear) const {
    return std::max(drift + shear * (2 * mixed + shear * frequency), 0.0);
  }

  // If the CFO's change costs `stiffness` times its square too, these return the shear that best
  // makes up for an error in the drift, and the curvature that is then left.
  [[nodiscard]] double best_shear(double stiffness) const {
    return frequency > 0 ? -mixed / (frequency + stiffness) : 0;
  }
  [[nodiscard]] double of_free_drift(double stiffness) const;

  double frequency;
  double mixed;
  double drift;
};

// What a tracker's samples say about how closely its hypotheses must lie.
struct Sensitivity {
  Curvature curvature;              // of the mean cost at the truth, on a channel of unit power
  Curvature steepest;               // The cost grows no faster than this, however large the error.
  FrequencyAndDrift extrapolation;  // see extrapolation_of()
};

// Returns what an error in the hypothesis adds to its cost, on average, on a channel of unit power.
// The tracker has the pilots and the first `data_symbols` of the data.
Curvature cost_curvature(const Belief& belief, const TrackedBlock& block, int data_symbols);

// Returns the most cycles by which a unit of CFO, and a unit of drift, rotate one of the first
// `data_symbols` against the pilot that is nearest to it.
FrequencyAndDrift extrapolation_of(const TrackedBlock& block, int data_symbols);

// Returns the entry of a sorted list that is nearest to `index`.
int nearest_to(const std::vector<int>& sorted, int index);

}  // namespace syncbound::detail
