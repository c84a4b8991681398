#include "questions/crossing.hpp"

#include <algorithm>
#include <optional>

namespace syncbound::detail {
namespace {

constexpr double notable_fall = 0.3;  // nats, more than the estimates' noise
constexpr double floor_slope = 0.04;  // nats a dB: the bound falls as no more than SNR^(-1/6)

struct Sample {
  double x;
  double log_value;
};

// On this scale the curve is close to a line with fading or without, and near 1 as well.
double straighten(double log_value) { return std::pow(std::clamp(-log_value, 0.0, 2000.0), 0.75); }

}  // namespace

Crossing find_crossing(const Walk& walk, double log_target,
                       const std::function<RoughEstimate(double)>& estimate) {
  const double goal = straighten(log_target);
  const double segment = 0.75 * goal / -log_target;  // of the scale, at the target
  const double near = std::min(0.5, -0.25 * log_target);
  std::optional<Sample> above;  // the target, so at a lower x
  std::optional<Sample> below;
  std::optional<Sample> last;
  double x = std::clamp(walk.start, walk.low, walk.high);
  double slope = walk.slope;
  double longest = walk.first_step;
  for (int iteration = 0;; ++iteration) {
    const RoughEstimate rough = estimate(x);
    const Sample here = {x, rough.log_value};
    const double fall = last ? last->log_value - here.log_value : 0;
    if (last && std::abs(fall) > std::min(notable_fall, near) && fall * (x - last->x) > 0) {
      slope = (straighten(here.log_value) - straighten(last->log_value)) / (x - last->x) / segment;
    } else if (last) {
      slope /= 3;
    }
    const bool too_high = here.log_value > log_target;
    (too_high ? above : below) = here;
    const bool narrow = above && below && below->x - above->x <= walk.resolution;
    if (std::abs(here.log_value - log_target) < near || narrow || iteration == 60) {
      return {x, rough, slope, true};
    }
    const bool flat = !below && last && x >= walk.flat_from && x - last->x >= walk.first_step &&
                      fall < std::max(notable_fall, floor_slope * (x - last->x)) &&
                      here.log_value < -0.01;
    if (flat || x == (too_high ? walk.high : walk.low))
      return {x, rough, slope, false, !flat && (!last || fall > notable_fall)};

    double step = (goal - straighten(here.log_value)) / (segment * std::max(slope, 1e-9));
    if (above && below) {
      const double width = below->x - above->x;
      const double part = (goal - straighten(above->log_value)) /
                          (straighten(below->log_value) - straighten(above->log_value));
      const double margin = iteration < 4 ? 0.02 : 0.25;
      const bool inside =
          x + step > above->x + margin * width && x + step < below->x - margin * width;
      if (!inside) step = above->x + std::clamp(part, margin, 1 - margin) * width - x;
    } else if (std::abs(step) > longest || here.log_value > -0.01) {
      step = std::copysign(longest, step);
      longest = std::min(2 * longest, 3 * walk.first_step);
    }
    last = here;
    x = std::clamp(x + step, walk.low, walk.high);
  }
}

}  // namespace syncbound::detail
