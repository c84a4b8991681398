#include "sampling/measurement/descent.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/check.hpp"

namespace syncbound::detail {
namespace {

// At a sharp minimum, the step shrinks by this factor each time, down to this length.
constexpr double step_reduction = 4;
constexpr double shortest_descent_step = 1e-3;

}  // namespace

Minimum minimise_near(const std::function<double(double)>& function, double log_s,
                      const Descent& descent) {
  const double step = descent.step;
  double left = function(log_s - step);
  double middle = function(log_s);
  double right = function(log_s + step);
  const double first = middle;
  for (int count = 0;
       count < descent.most_steps && std::min(left, right) < middle - negligible_decrease;
       ++count) {
    if (left < right) {
      log_s -= step;
      right = std::exchange(middle, left);
      left = function(log_s - step);
    } else {
      log_s += step;
      left = std::exchange(middle, right);
      right = function(log_s + step);
    }
  }

  const double curvature = left + right - 2 * middle;
  const bool flat = middle == first && curvature <= negligible_decrease;
  const bool bracketed = middle <= std::min(left, right) + negligible_decrease;
  // The log of a bound cannot rise above 0. Near 0, even a small curvature means a sharp minimum.
  const bool sharp =
      curvature > std::max(descent.most_curvature * std::min(-middle, 1.0), negligible_decrease);
  if (bracketed && sharp && step > shortest_descent_step) {
    const Descent finer = {step / step_reduction, descent.most_steps, descent.most_curvature};
    const Minimum closer = minimise_near(function, log_s, finer);
    return {closer.log_s, first - middle + closer.decrease, false};
  }
  if (curvature > negligible_decrease) {
    const double shift = std::clamp((left - right) / (2 * curvature), -1.0, 1.0);
    log_s += step * shift;
    middle += shift * (right - left + shift * curvature) / 2;
  }
  return {std::min(log_s, std::log(limit::s)), first - middle, flat};
}

}  // namespace syncbound::detail
