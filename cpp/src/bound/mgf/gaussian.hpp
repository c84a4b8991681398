// The generating function of one symbol's -i where that is a quadratic form in Gaussian variables.
// It has poles, and exists only between them.
#pragma once

#include "bound/mgf/markov.hpp"
#include "model/channel/segment.hpp"

namespace syncbound::detail {

// log E[exp(-zeta i)] = zeta shift - log(1 - zeta high) - log(1 - zeta low)
//                       + zeta^2 drift / (1 - zeta high),    with low <= 0 <= high.
struct QuadraticForm {
  double shift;
  double high;
  double low;
  double drift;

  // For i.i.d. CN(0, 1) symbols, and a stretch whose interference is all noise.
  static QuadraticForm of_gaussian(const Segment& segment, double s);
  // For a codeword of fixed energy and a known gain, against the output law CN(0, 1 + |gain|^2).
  static QuadraticForm of_shell(const Segment& segment);

  [[nodiscard]] Cumulants cumulants(double zeta) const;
  [[nodiscard]] Complex log_value(Complex zeta) const;
};

}  // namespace syncbound::detail
