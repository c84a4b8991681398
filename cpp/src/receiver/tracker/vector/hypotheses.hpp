// What the trackers' kernels share: a vector of hypotheses, and the mean over all hypotheses.
#pragma once

#include "receiver/tracker/kernel.hpp"
#include "simd/vector/complex.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

constexpr float impossible_cost = 1e30F;

// One vector of hypotheses.
struct Hypotheses {
  Floats frequency;
  Floats drift;
  Floats cost;
  Floats weight;
  Phasors rotation;  // at the current symbol
  Phasors weighted_rotation;

  Hypotheses(const HypothesisList& list, int first, Floats first_cost = Floats{})
      : frequency(load<Floats>(list.frequencies + first)),
        drift(load<Floats>(list.drifts + first)),
        cost(lane_numbers<Floats>() < static_cast<float>(list.count - first)
                 ? first_cost
                 : all<Floats>(impossible_cost)),
        weight(),
        rotation(),
        weighted_rotation() {}

  SYNCBOUND_INLINE void rotate_to(int index) {
    const auto time = static_cast<float>(index);
    rotation = phasor_of_quadrants((4 * time) * (frequency + (time / 2) * drift));
  }

  [[nodiscard]] SYNCBOUND_INLINE Phasors innovation(Pair<float> sample, Update update,
                                                    Phasors predicted) const {
    return conj(rotation) * sample - update.power * predicted;
  }
};

// Adds some vectors of hypotheses to the EstimateSums of one symbol after the other.
class Weighing {
 public:
  // Turns the costs into weights, relative to the least cost of these and of earlier hypotheses.
  SYNCBOUND_INLINE void weigh(Hypotheses* hypotheses, int vectors, int symbol,
                              const EstimateSums& sums) {
    const auto earlier = all<Floats>(sums.least_costs[symbol]);
    Floats least = earlier;
    for (int vector = 0; vector < vectors; ++vector) least = min(least, hypotheses[vector].cost);
    least = fold_lanes(least, [](Floats a, Floats b) { return min(a, b); });
    Floats total{};
    for (int vector = 0; vector < vectors; ++vector)
      total += hypotheses[vector].weight = decay(least - hypotheses[vector].cost);
    least_cost_ = least[0];
    total_weight_ = sum_lanes(total);
    earlier_scale_ = sums.weights[symbol] > 0 ? decay(least - earlier)[0] : 0;
  }

  SYNCBOUND_INLINE void add_weights(Hypotheses* hypotheses, int vectors, int symbol,
                                    const EstimateSums& sums) const {
    sums.least_costs[symbol] = least_cost_;
    sums.weights[symbol] = earlier_scale_ * sums.weights[symbol] + total_weight_;
    for (int vector = 0; vector < vectors; ++vector)
      hypotheses[vector].weighted_rotation =
          hypotheses[vector].weight * hypotheses[vector].rotation;
  }

  // `weighted` has the hypotheses' estimates times their weighted rotations.
  SYNCBOUND_INLINE void add_estimates(Phasors weighted, Pair<float>& sum) const {
    const Pair<float> added = sum_lanes(weighted);
    sum = {earlier_scale_ * sum.re + added.re, earlier_scale_ * sum.im + added.im};
  }

 private:
  float least_cost_ = 0;
  float total_weight_ = 0;
  float earlier_scale_ = 0;  // the factor on the sums over earlier hypotheses
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
