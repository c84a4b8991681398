// Finds a local minimum of a function of log s. The function is usually the log of the bound.
#pragma once

#include <functional>

namespace syncbound::detail {

// A smaller decrease, in nats, is rounding error or a plateau on which s does not matter.
constexpr double negligible_decrease = 2e-3;

struct Descent {
  double step;  // in log s
  int most_steps;
  // If the second difference at the minimum exceeds this, a parabola is a poor fit, and the descent
  // continues with shorter steps.
  double most_curvature;
};

struct Minimum {
  double log_s;
  double decrease;  // of the function, from the starting point
  bool flat;        // whether the descent found neither a slope nor any curvature
};

// Steps downhill from `log_s`, and ends on the vertex of a parabola through the last three points.
Minimum minimise_near(const std::function<double(double)>& function, double log_s,
                      const Descent& descent);

}  // namespace syncbound::detail
