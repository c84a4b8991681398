// The moment generating function (MGF) of minus one symbol's information density i, for Gaussian
// codebooks. There i is a quadratic form in Gaussian variables, so the MGF has a closed form, which
// exists only between two poles.
#pragma once

#include "bound/mgf/markov.hpp"
#include "model/channel/segment.hpp"

namespace syncbound::detail {

// log E[exp(-zeta i)] = zeta shift - log(1 - zeta high) - log(1 - zeta low)
//                       + zeta^2 noncentrality / (1 - zeta high),
// where low <= 0 <= high are the form's eigenvalues.
struct QuadraticForm {
  double shift;
  double high;
  double low;
  double noncentrality;

  // For i.i.d. CN(0, 1) symbols, in a segment that treats all its ISI as noise.
  static QuadraticForm of_gaussian(const Segment& segment, double s);
  // For a codeword of fixed energy (a shell code) with perfect CSI. The auxiliary output
  // distribution is CN(0, 1 + |gain|^2).
  static QuadraticForm of_shell(const Segment& segment);

  [[nodiscard]] Cumulants cumulants(double zeta) const;
  [[nodiscard]] Complex log_value(Complex zeta) const;
};

}  // namespace syncbound::detail
