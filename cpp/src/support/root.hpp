// Finds the root of an increasing function whose derivative is not available.
#pragma once

#include <algorithm>
#include <cmath>

#include "support/numeric.hpp"

namespace syncbound::detail {

struct RootSearch {
  double start;
  double slope;  // a guess at the derivative, for the first step
  double low;
  double high;
  double longest_step;
  double tolerance;   // The search stops when the function is this close to 0,
  double resolution;  // or when the bracket is this narrow.
};

// Takes secant steps, and bisects when they leave the bracket or stall. Returns the last point that
// was evaluated, which is an end of the range if there is no root.
template <class Function>
double find_root(const RootSearch& search, Function function) {
  constexpr int max_iterations = 80;
  constexpr int secant_iterations = 5;  // After these, every second step is a bisection.
  double low = search.low;
  double high = search.high;
  bool low_tried = false;
  bool high_tried = false;
  double x = std::clamp(search.start, low, high);
  double value = function(x);
  double slope = search.slope;
  for (int iteration = 0; iteration < max_iterations && std::abs(value) > search.tolerance;
       ++iteration) {
    (value < 0 ? low : high) = x;
    (value < 0 ? low_tried : high_tried) = true;
    if (high - low <= search.resolution) break;
    const double step =
        slope > 0 && is_finite(slope) ? std::abs(value / slope) : search.longest_step;
    double next = x - std::copysign(std::min(step, search.longest_step), value);
    const bool stalling = iteration >= secant_iterations && iteration % 2 == 1;
    if (low_tried && high_tried && (next <= low || next >= high || stalling)) {
      next = (low + high) / 2;
    }
    next = std::clamp(next, low, high);
    const double next_value = function(next);
    slope = (next_value - value) / (next - x);
    x = next;
    value = next_value;
  }
  return x;
}

}  // namespace syncbound::detail
