// The Fisher information of one pilot window about the gain, the delay and the carrier frequency
// offset (CFO), and the Cramér-Rao bounds that follow from it. Everything here is for unit gain and
// unit total pilot energy, and assumes that the window holds all of the pulses' tails.
#pragma once

#include <syncbound/synchronize.hpp>

namespace syncbound::detail {

// The inner products of the template v, its derivative v_d with respect to the delay in symbols,
// and its derivative v_f with respect to the CFO in cycles per symbol.
struct FisherInformation {
  double energy = 0;               // |v|^2
  Complex with_delay;              // v^H v_d
  Complex with_frequency;          // v^H v_f
  double delay_delay = 0;          // |v_d|^2
  double delay_frequency = 0;      // Re(v_d^H v_f)
  double frequency_frequency = 0;  // |v_f|^2
  double origin = 0;               // the symbol index at which the gain's phase is defined

  // Returns the same information with the origin moved to symbol 0.
  [[nodiscard]] FisherInformation at_symbol_0() const;
};

// The Cramér-Rao bounds on the variances of the estimates. The bound on a known parameter is 0.
struct UnitBounds {
  UnitBounds(const FisherInformation& information, bool delay_unknown, bool frequency_unknown);

  double delay = 0;
  double frequency = 0;
  // The bound on the gain at symbol 0, if the delay and the CFO were known.
  double gain;
  // What errors in the delay and the CFO add to that bound. The windows of a synchronization group
  // divide this term among them, in proportion to their powers.
  double gain_from_sync_errors = 0;
};

// The information at one CFO, as a polynomial in the delay's fraction of a sample. Only the
// rectangle's information depends on that fraction.
class InformationCurve {
 public:
  InformationCurve(View<const Complex> pilots, const Receiver& receiver, double frequency);

  [[nodiscard]] FisherInformation at(double fraction) const;

 private:
  FisherInformation constant_;
  // The products with one factor v_d are multiplied by the fraction, and those with none by
  // fraction * (1 - fraction).
  FisherInformation varying_;
};

}  // namespace syncbound::detail
