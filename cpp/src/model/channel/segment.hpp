// A segment is the data symbols of a block that all see the same channel. Every generating function
// takes its input in this form.
#pragma once

#include <syncbound/view.hpp>

namespace syncbound::detail {

// A received sample is gain * (the symbol that it carries) + leak * (the adjacent symbol) + noise.
// After a timing slip, the carried symbol is not the symbol that the decoder expects there, and the
// expected symbol enters only through the tap `own`.
struct Segment {
  double symbols;   // their number, which is fractional for a node of a RotationRule
  double estimate;  // the gain estimate, which is real
  Complex gain;
  Complex leak = 0;    // the strongest tap of intersymbol interference (ISI)
  Complex own = 0;     // the tap of the expected symbol after a timing slip
  double noise = 1;    // the variance of the noise and of the ISI that is modelled as Gaussian
  Complex offset = 0;  // the mean of that ISI, if the constellation has a mean
  bool slipped = false;
};

}  // namespace syncbound::detail
