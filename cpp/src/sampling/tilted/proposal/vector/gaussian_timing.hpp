// A Gaussian timing error, with its mean shifted to either side.
#pragma once

#include "sampling/tilted/proposal/vector/group.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

template <class Group>
class GaussianTiming {
 public:
  GaussianTiming(const Group& group, Arena& /*arena*/)
      : gaussian_(group.model.knowledge == Knowledge::gaussian_timing) {}

  void draw(Group& group) {
    if (!gaussian_) return;
    constexpr float root_two = 1.41421356F;
    const Phasors normal = group.generator.complex_normal();
    Floats shift{};
    for (int index = 0; index < component_count; ++index)
      shift =
          group.component == index ? all<Floats>(group.mixture.components[index].timing) : shift;
    deviations_ = root_two * normal.re + (normal.im < 0 ? -shift : shift);
    group.timing_error = group.model.timing_std * deviations_;
  }

  void add_log_density(Group& group) const {
    for (int index = 0; gaussian_ && index < component_count; ++index) {
      const float shift = group.mixture.components[index].timing;
      if (shift == 0) continue;
      group.log_ratios[index] += log_add(shift * deviations_, -shift * deviations_) -
                                 (static_cast<float>(ln2) + shift * shift / 2);
    }
  }

 private:
  bool gaussian_;
  Floats deviations_{};
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
