#include "questions/crossing.hpp"

#include <algorithm>
#include <optional>

namespace syncbound::detail {
namespace {

// The search ends within this many nats of the target, or within this part of the target's log if
// that is less.
constexpr double crossing_tolerance = 0.5;
constexpr double crossing_tolerance_part = 0.25;
constexpr int last_crossing_iteration = 60;

// A drop of this many nats is more than the noise of the estimates.
constexpr double notable_drop = 0.3;
// If a step shows no such drop, the slope is divided by this factor.
constexpr double slope_reduction = 3;
constexpr double least_crossing_slope = 1e-9;

// On an error floor, the bound falls by fewer nats per dB than this, which is about SNR^(-1/6).
constexpr double floor_slope = 0.04;
// Above this log value, the bound is saturated at 1 and says nothing about the distance to go.
constexpr double log_saturated = -0.01;

// The limit on a step doubles up to this multiple of the first step.
constexpr double most_step_growth = 3;

// A step stays this part of the bracket's width away from its ends. After the first iterations the
// margin is wide, so that the bracket is sure to shrink.
constexpr double first_bracket_margin = 0.02;
constexpr double later_bracket_margin = 0.25;
constexpr int iterations_with_first_margin = 4;

// On the scale (-log P)^0.75, the error curve is nearly a straight line, with or without fading,
// and also where P is near 1. The search takes secant steps on this scale.
constexpr double straightening_power = 0.75;
double straighten(double log_value) {
  constexpr double most_nats = 2000;
  return std::pow(std::clamp(-log_value, 0.0, most_nats), straightening_power);
}

struct CurvePoint {
  double x;
  double log_value;
};

// Returns `step` if it leads from x to well inside the bracket. Otherwise it returns the step to
// the point that interpolation between the bracket's ends gives.
double step_in_bracket(double x, double step, CurvePoint above, CurvePoint below, double log_target,
                       int iteration) {
  const double width = below.x - above.x;
  const double margin =
      iteration < iterations_with_first_margin ? first_bracket_margin : later_bracket_margin;
  if (x + step > above.x + margin * width && x + step < below.x - margin * width) return step;
  const double part = (straighten(log_target) - straighten(above.log_value)) /
                      (straighten(below.log_value) - straighten(above.log_value));
  return above.x + std::clamp(part, margin, 1 - margin) * width - x;
}

bool is_on_floor(const CrossingSearch& search, CurvePoint last, CurvePoint here) {
  const double step = here.x - last.x;
  return here.x >= search.floor_from && step >= search.first_step &&
         last.log_value - here.log_value < std::max(notable_drop, floor_slope * step) &&
         here.log_value < log_saturated;
}

}  // namespace

Crossing find_crossing(const CrossingSearch& search, double log_target,
                       const std::function<RoughEstimate(double)>& estimate) {
  const double straight_target = straighten(log_target);
  // This is the derivative of the straightened scale at the target.
  const double scale_per_nat = straightening_power * straight_target / -log_target;
  const double tolerance = std::min(crossing_tolerance, -crossing_tolerance_part * log_target);
  std::optional<CurvePoint> above;  // the latest point above the target, which has the lower x
  std::optional<CurvePoint> below;
  std::optional<CurvePoint> last;
  double x = std::clamp(search.start, search.low, search.high);
  double slope = search.slope;
  double longest_step = search.first_step;
  for (int iteration = 0;; ++iteration) {
    const RoughEstimate rough = estimate(x);
    const CurvePoint here = {x, rough.log_value};
    const double drop = last ? last->log_value - here.log_value : 0;
    if (last && std::abs(drop) > std::min(notable_drop, tolerance) && drop * (x - last->x) > 0) {
      slope = (straighten(here.log_value) - straighten(last->log_value)) / (x - last->x) /
              scale_per_nat;
    } else if (last) {
      slope /= slope_reduction;
    }
    const bool too_high = here.log_value > log_target;
    (too_high ? above : below) = here;

    const bool bracketed = above && below;
    if (std::abs(here.log_value - log_target) < tolerance ||
        (bracketed && below->x - above->x <= search.resolution) ||
        iteration == last_crossing_iteration)
      return {x, rough, slope, true};
    if (!below && last && is_on_floor(search, *last, here)) return {x, rough, slope, false};
    if (x == (too_high ? search.high : search.low))
      return {x, rough, slope, false, !last || drop > notable_drop};

    double step = (straight_target - straighten(here.log_value)) /
                  (scale_per_nat * std::max(slope, least_crossing_slope));
    if (bracketed) {
      step = step_in_bracket(x, step, *above, *below, log_target, iteration);
    } else if (std::abs(step) > longest_step || here.log_value > log_saturated) {
      step = std::copysign(longest_step, step);
      longest_step = std::min(2 * longest_step, most_step_growth * search.first_step);
    }
    last = here;
    x = std::clamp(x + step, search.low, search.high);
  }
}

}  // namespace syncbound::detail
