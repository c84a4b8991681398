// The score that noise alone passes anywhere in a recording, with at most a given probability.
//
// At one time and carrier frequency offset (CFO), the score of Gaussian noise of any power has a
// Beta distribution. Over the recording it is a smooth random field, and the expected number of its
// peaks above a level (Rice's formula; Worsley, 1994) limits the probability of any.
#pragma once

#include "receiver/bursts/burst_fit.hpp"

namespace syncbound::detail {

struct ScoreThreshold {
  // `duration` is the range of times that is searched, in symbols.
  ScoreThreshold(const BurstFormat& format, double duration, double false_alarm);

  [[nodiscard]] bool passes(const BurstFit& fit) const {
    return fit.score > (fit.has_real_residual ? real : complex);
  }

  double complex;
  double real;  // for real noise, which has half the dimensions, and a CFO of its own
};

}  // namespace syncbound::detail
