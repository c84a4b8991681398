// Where a rough, falling estimate crosses a target.
#pragma once

#include <functional>

#include "sampling/measurement/trial.hpp"

namespace syncbound::detail {

struct Walk {
  double start;
  double slope;  // a guess at how fast the log of the estimate falls
  double low;
  double high;
  double first_step;  // the longest; it doubles while the target is not bracketed
  double resolution;
  double flat_from;  // beyond this, an estimate that has stopped falling is a floor
};

struct Crossing {
  double x;  // the last point tried
  RoughEstimate rough;
  double slope;
  bool found;            // false at an end of the range, or on a floor
  bool falling = false;  // At that end, the estimate had not stopped falling.
};

Crossing find_crossing(const Walk& walk, double log_target,
                       const std::function<RoughEstimate(double)>& estimate);

}  // namespace syncbound::detail
