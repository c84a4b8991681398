// The Fisher information of one window, at unit gain and unit pilot energy. The window is taken to
// hold all of the pulses' tails.
#pragma once

#include <syncbound/synchronize.hpp>

namespace syncbound::detail {

// Inner products of the template v and its derivatives in the delay, which is in symbols, and in
// the offset. The gain is that at place `origin`.
struct FisherInformation {
  double energy = 0;   // |v|^2
  Complex with_delay;  // v^H v_d
  Complex with_frequency;
  double delay_delay = 0;  // Re(v_d^H v_d)
  double delay_frequency = 0;
  double frequency_frequency = 0;
  double origin = 0;

  [[nodiscard]] FisherInformation at_place_0() const;
};

// Bounds on the variances. Those of what is known are 0.
struct UnitBounds {
  UnitBounds(const FisherInformation& unit, bool delay_unknown, bool frequency_unknown);

  double delay = 0;
  double frequency = 0;
  double gain;              // at place 0, were the other two known
  double through_rest = 0;  // what they add to it; windows that share them share this too
};

// The information at one offset, as a polynomial in the delay's fraction of a sample.
class InformationCurve {
 public:
  InformationCurve(View<const Complex> pilots, const Receiver& receiver, double frequency);

  [[nodiscard]] FisherInformation at(double fraction) const;

 private:
  FisherInformation constant_;
  FisherInformation
      varying_;  // times fraction * (1 - fraction), or times fraction where v_d is once
};

}  // namespace syncbound::detail
