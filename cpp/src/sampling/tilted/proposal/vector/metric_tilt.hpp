// The exponential tilt exp(lambda * the metric at one delay), given the gains, the data and the
// noise at the true delay.
#pragma once

#include "sampling/tilted/proposal/vector/group.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

struct MetricTilt {
  Floats expected;      // the metric there, without the noise that is its own
  Floats independence;  // the variance of that noise, in each of the metric's terms
  float terms;
  Floats inflation = all<Floats>(1);

  template <class Group>
  static MetricTilt at(const Group& group, const typename Group::Offset& offset) {
    return {group.expected_metric(offset),
            at_least(1 - norm(group.geometry.overlap(offset)), least_independence),
            static_cast<float>(group.model.blocks * group.model.antennas)};
  }

  // Sets the root of inflation^2 expected + inflation independence terms = `mean`.
  void raise_to(Floats mean) {
    constexpr double least_mean = 1e-6;           // No lower one needs a tilt.
    constexpr double least_discriminant = 1e-30;  // It is normal, as rough_root needs.
    constexpr double most_inflation = 100;        // More only reaches probabilities under 1e-40.
    const Floats inverse = 1 / at_least(mean, least_mean);
    const Floats own = independence * terms * inverse;
    const Floats discriminant = at_least(own * own + 4 * expected * inverse, least_discriminant);
    const Floats root = 2 * rough_inverse(own + rough_root(discriminant));
    inflation = independence > least_independence ? clamp(root, 1, most_inflation) : all<Floats>(1);
  }

  // Of the tilted density over the link's own.
  [[nodiscard]] Floats log_ratio(Floats metric) const {
    const Floats lambda = (inflation - 1) / (inflation * independence);
    return lambda * (metric - inflation * expected) - terms * log(inflation);
  }
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
