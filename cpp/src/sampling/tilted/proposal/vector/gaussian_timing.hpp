// Draws a Gaussian timing error, for a link with `timing_std`. Each component shifts the error's
// mean by its own amount, to a side that is chosen at random.
#pragma once

#include "sampling/tilted/proposal/vector/group.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

class GaussianTiming {
 public:
  GaussianTiming(const GainsAndNoise& channel, Arena& /*arena*/)
      : applies_(channel.model.knowledge == Knowledge::gaussian_timing),
        timing_std_(channel.model.timing_std) {}

  void draw(MixtureState& state) {
    if (!applies_) return;
    constexpr float root_two = 1.41421356F;
    const Phasors normal = state.generator.complex_normal();
    Floats shift{};
    for (int index = 0; index < component_count; ++index) {
      const float own_shift = state.mixture.components[index].timing_shift;
      shift = state.component == index ? all<Floats>(own_shift) : shift;
    }
    deviations_ = root_two * normal.re + (normal.im < 0 ? -shift : shift);
    state.timing_error = timing_std_ * deviations_;
  }

  // The density ratio is exp(-shift^2 / 2) cosh(shift * deviations).
  void add_log_density(MixtureState& state) const {
    for (int index = 0; applies_ && index < component_count; ++index) {
      const float shift = state.mixture.components[index].timing_shift;
      if (shift == 0) continue;
      state.log_ratios[index] += log_add(shift * deviations_, -shift * deviations_) -
                                 (static_cast<float>(ln2) + shift * shift / 2);
    }
  }

 private:
  bool applies_;
  float timing_std_;
  Floats deviations_{};  // the timing error, in standard deviations
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
