// Finds roughly where a noisy estimate of the bound, which falls as x grows, crosses a target. The
// variable x is the SNR in dB for required_snr(), and minus the log of the payload for max_bits().
#pragma once

#include <functional>

#include "sampling/measurement/trial.hpp"

namespace syncbound::detail {

// A slope is the decrease in the log of the bound per unit of x.
struct CrossingSearch {
  double start;
  double slope;  // a guess
  double low;    // `low` and `high` limit x.
  double high;
  double first_step;  // the limit on a step, which grows while the target is not bracketed
  double resolution;  // The search ends once the target is bracketed this closely.
  double floor_from;  // Beyond this x, a bound that has stopped falling is on an error floor.
};

struct Crossing {
  double x;  // the last point that was tried
  RoughEstimate rough;
  double slope;
  bool found;                  // It is false at an end of the range, and on an error floor.
  bool still_falling = false;  // whether the bound was still falling at the end of the range
  bool rises_again = false;    // whether the range was cut at the bound's minimum
};

Crossing find_crossing(const CrossingSearch& search, double log_target,
                       const std::function<RoughEstimate(double)>& estimate);

}  // namespace syncbound::detail
