// The exponential tilt exp(-rate |h|^2) of a gain. It scales the mean and the variance alike.
#pragma once

#include "sampling/tilted/observation/kernel.hpp"
#include "simd/vector/complex.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

class GainTilt {
 public:
  GainTilt(const GroupModel& model, Floats rate)
      : mean_(model.gain_mean), rate_(rate), scale_(1 / (1 + rate * model.gain_variance)) {}

  // Of the tilt, under the link's own law.
  [[nodiscard]] Floats log_mean() const { return log(scale_) - rate_ * scale_ * (mean_ * mean_); }

  // Turns a draw from the link's own law into one from the tilted law.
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
