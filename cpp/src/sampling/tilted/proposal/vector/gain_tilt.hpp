// The exponential tilt exp(-rate |h|^2) of a channel gain h. It multiplies the gain's mean and its
// variance by the same factor.
#pragma once

#include "sampling/tilted/observation/group_model.hpp"
#include "simd/vector/complex.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

class GainTilt {
 public:
  GainTilt(const GroupModel& model, Floats rate)
      : mean_(model.gain_mean), rate_(rate), scale_(1 / (1 + rate * model.gain_variance)) {}

  // Returns log E exp(-rate |h|^2) under the true distribution.
  [[nodiscard]] Floats log_mean() const { return log(scale_) - rate_ * scale_ * (mean_ * mean_); }

  // Transforms a draw from the true distribution into a draw from the tilted distribution.
  [[nodiscard]] Phasors applied_to(Phasors gain) const {
    const Floats root = sqrt(scale_);
    return {root * (gain.re - mean_) + scale_ * mean_, root * gain.im};
  }

 private:
  float mean_;
  Floats rate_;
  Floats scale_;
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
