// The pilots' ambiguity function: how a template overlaps one at another delay or frequency. All
// that the estimator's errors depend on follows from it.
#pragma once

#include <vector>

#include "model/pulse.hpp"

namespace syncbound::detail {

class Ambiguity {
 public:
  explicit Ambiguity(const Link& link);

  [[nodiscard]] const PulseShape& pulse() const { return pulse_; }
  [[nodiscard]] const std::vector<Complex>& pilots() const { return pilots_; }  // at unit power
  [[nodiscard]] const std::vector<int>& indices() const { return indices_; }

  // The mean and the standard deviation of the places, weighted by the pilots' energies.
  [[nodiscard]] double centre() const { return centre_; }
  [[nodiscard]] double spread() const { return spread_; }

  // The mean over the pilots of each one's conjugate times the pilot `lag` places later.
  [[nodiscard]] Complex lag_sum(int lag) const;

  // The correlation of a unit template with one that starts `samples` earlier.
  [[nodiscard]] Complex overlap(int samples) const;

  // The same for two delays, each given in samples. It is not divided by their templates' norms.
  [[nodiscard]] Complex overlap_between(double later, double earlier) const;

  // The squared norm of the template at a fraction of a sample.
  [[nodiscard]] double energy(double fraction) const {
    return overlap_between(fraction, fraction).real();
  }

  // The correlation of a unit template with one whose frequency is `shift` lower.
  [[nodiscard]] Complex frequency_overlap(double shift) const;

  // The shifts up to `farthest` at which the size of that peaks, highest first; at most `count`.
  // Where it still rises at `farthest`, that is one.
  [[nodiscard]] std::vector<double> sidelobes(double farthest, int count) const;

 private:
  [[nodiscard]] Complex overlap_at(double symbols) const;

  PulseShape pulse_;
  int upsampling_;
  std::vector<Complex> pilots_;
  std::vector<int> indices_;
  std::vector<Complex> lag_sums_;  // as far as a delay in the range can reach
  double centre_ = 0;
  double spread_ = 0;
};

}  // namespace syncbound::detail
