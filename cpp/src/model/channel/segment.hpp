// What every generating function is given: a part of a block whose symbols all see one channel.
#pragma once

#include <syncbound/view.hpp>

namespace syncbound::detail {

// A sample is gain * (the symbol that it carries) + leak * (a neighbour of that) + noise. In a
// slipped block it carries another symbol than the sent one, which enters through `own`.
struct Segment {
  double symbols;  // not a whole number where it stands for the places near one phase
  double estimate;
  Complex gain;
  Complex leak = 0;
  Complex own = 0;
  double noise = 1;    // its variance, with the interference that is taken as Gaussian
  Complex offset = 0;  // the mean of that interference, if the symbols have a mean
  bool slipped = false;
};

}  // namespace syncbound::detail
