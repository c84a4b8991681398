// The true delay's fraction of a sample.
#pragma once

#include "sampling/tilted/proposal/vector/histogram_draw.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

template <class Group>
class DelayFraction {
 public:
  DelayFraction(const Group& /*group*/, Arena& /*arena*/) {}

  void draw(Group& group) {
    if (group.model.knowledge != Knowledge::estimated) return;
    constexpr double below_one = 1 - 0x1p-23;
    const Floats fraction =
        histogram_.draw(group, group.mixture.fractions,
                        to_uniform(group.lattice.words(choice_fraction)), record_fraction_bin);
    group.set_delay(group.draw.interval, at_most(group.draw.span * fraction, below_one));
  }

  void add_log_density(Group& group) const { histogram_.add_log_density(group); }

 private:
  HistogramDraw histogram_;
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
