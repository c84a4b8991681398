// Draws the fractional part of the true delay, in samples. The whole part is common to the batch.
#pragma once

#include "sampling/tilted/proposal/vector/histogram_draw.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

class DelayFraction {
 public:
  DelayFraction(const GainsAndNoise& /*channel*/, Arena& /*arena*/) {}

  template <class Group>
  void draw(Group& group) {
    if (group.model.knowledge != Knowledge::estimated) return;
    constexpr double below_one = 1 - 0x1p-23;
    const Floats uniform = to_uniform(group.lattice.words(lattice_delay_fraction));
    const Floats fraction =
        histogram_.draw(group, group.mixture.delay_histograms, uniform, record_delay_bin);
    group.set_delay(group.draw.interval, at_most(group.draw.span * fraction, below_one));
  }

  void add_log_density(MixtureState& state) const { histogram_.add_log_density(state); }

 private:
  HistogramDraw histogram_;
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
