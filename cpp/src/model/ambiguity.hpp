// The ambiguity function of the pilots: the correlation between two templates at different delays
// or carrier frequency offsets (CFOs). A template is the noiseless pilot window of the pilots
// alone. The distribution of the synchronizer's errors follows from this function.
#pragma once

#include <vector>

#include "model/layout.hpp"
#include "model/pulse.hpp"

namespace syncbound::detail {

// All templates here have unit norm when their delay is a whole number of samples.
class Ambiguity {
 public:
  explicit Ambiguity(const Link& link);

  [[nodiscard]] const PulseShape& pulse() const { return pulse_; }
  // These return the pilots at unit mean power, and their symbol indices.
  [[nodiscard]] const std::vector<Complex>& pilots() const { return pilots_; }
  [[nodiscard]] const std::vector<int>& indices() const { return indices_; }

  // PilotMoments explains these two.
  [[nodiscard]] double centre() const { return moments_.centre; }
  [[nodiscard]] double spread() const { return moments_.spread; }

  // Returns the pilot sequence's aperiodic autocorrelation: the mean of each pilot's conjugate
  // times the pilot that comes `lag` symbols later.
  [[nodiscard]] Complex lag_sum(int lag) const;

  // Returns the correlation of a template with the template that starts `samples` earlier.
  [[nodiscard]] Complex overlap(int samples) const;

  // Returns the correlation of the templates at two delays, which are given in samples and need not
  // be whole. The result is not divided by the templates' norms.
  [[nodiscard]] Complex overlap_between(double later, double earlier) const;

  // Returns the squared norm of the template whose delay is a fraction of a sample.
  [[nodiscard]] double energy(double fraction) const {
    return overlap_between(fraction, fraction).real();
  }

  // Returns the correlation of a template with the template whose CFO is lower by `shift`, in
  // cycles per symbol.
  [[nodiscard]] Complex frequency_overlap(double shift) const;

  // Returns the CFO shifts of at most `count` frequency sidelobes up to `max_shift`, highest first.
  // If the correlation is still rising at `max_shift`, that shift counts as a sidelobe.
  [[nodiscard]] std::vector<double> sidelobes(double max_shift, int count) const;

 private:
  [[nodiscard]] Complex overlap_at(double symbols) const;

  PulseShape pulse_;
  int upsampling_;
  std::vector<Complex> pilots_;
  std::vector<int> indices_;
  PilotMoments moments_;
  std::vector<Complex> lag_sums_;  // from lag 0 to the largest lag that a delay can cause
};

}  // namespace syncbound::detail
