// The plain saddlepoint and normal approximations; tail/vector/saddles.cpp has the fast twin.
#include <algorithm>
#include <optional>
#include <utility>

#include "bound/tail.hpp"

namespace syncbound::detail {
namespace {

// log of exp(a^2 / 2 + a u) Q(a + u)
double log_branch(double a, double u) {
  if (a + u < 0) return a * (a / 2 + u) + std::log(gaussian_tail(a + u));
  return std::log(scaled_tail(a + u)) - u * u / 2;
}

// The tilted mean of X, in standard deviations.
double standard_slope(const CgfPoint& point) {
  return std::clamp(point.slope / std::sqrt(std::max(point.curvature, 1e-40)), -1e15, 1e15);
}

// An average can take the last, short step on a cubic, if the point before is near enough to give
// its third derivative.
std::optional<CgfPoint> last_step(const CgfPoint& before, const CgfPoint& point) {
  const double gap = point.zeta - before.zeta;
  const double third = (point.curvature - before.curvature) / gap;
  double step = -point.slope / point.curvature;
  if (!(std::abs(standard_slope(point)) < 0.15 && gap * gap * point.curvature < 20 &&
        std::abs(third * step) < 0.1 * point.curvature))
    return std::nullopt;
  step = std::min(step - third * step * step / (2 * point.curvature), 1 - point.zeta);
  return CgfPoint{
      point.zeta + step,
      point.value + step * (point.slope + step * (point.curvature / 2 + step * third / 6)),
      point.slope + step * (point.curvature + step * third / 2), point.curvature + step * third};
}

}  // namespace

CgfPoint find_saddle(PacketCgf& cgf, double start) {
  const double tolerance = cgf.precise() ? 1e-8 : 8e-3;
  const double lost = cgf.precise() ? -37 : -10;
  double low = cgf.lower_pole();
  double high = cgf.upper_pole();  // or 1, once that has been tried
  CgfPoint point = cgf.at(start > low && start < high ? start : std::clamp(start, low, high) / 2);
  for (int iteration = 0; iteration < 150; ++iteration) {
    const double zeta = point.zeta;
    if (std::abs(standard_slope(point)) <= tolerance || (zeta >= 1 && point.slope <= 0) ||
        point.value < (zeta < 0 ? lost : -800)) {
      break;
    }
    (point.slope < 0 ? low : high) = zeta;
    // Newton's method on the log of the mean loss, which strong blocks make grow exponentially.
    const double mean = point.slope + cgf.budget;
    double next = 1;
    if (!cgf.saturates()) {
      next = zeta - point.slope / std::max(point.curvature, 1e-300);
    } else if (mean > 1e-12 * cgf.budget) {
      next = zeta - std::log(mean / cgf.budget) * mean / std::max(point.curvature, 1e-300);
    }
    next = std::clamp(next, std::min(4 * zeta, -0.9), 1.0);
    if (!(next > low && next < high) || (iteration >= 6 && iteration % 2 == 1)) {
      const double top = std::min(high, 1.0);
      next = low < 0 && top > 0 ? 0 : (std::max(low, std::min(4 * top, -0.9)) + top) / 2;
    }
    if (next == zeta) break;
    const CgfPoint before = std::exchange(point, cgf.at(next));
    if (cgf.precise()) continue;
    if (const std::optional<CgfPoint> root = last_step(before, point)) return *root;
  }
  return point;
}

// Under the tilt, X is taken to be Gaussian. Its mean is 0 at a root, which gives the first two
// cases of the model; at zeta = 1 it gives the third.
double log_saddlepoint_error(const CgfPoint& saddle) {
  const double r = std::sqrt(std::max(saddle.curvature, 1e-40));
  const double u = standard_slope(saddle);
  const double below = saddle.value + log_branch((1 - saddle.zeta) * r, u);
  if (saddle.zeta < 0) {
    const double success =
        std::exp(saddle.value + log_branch(-saddle.zeta * r, u)) - std::exp(below);
    return std::log1p(-std::clamp(success, 0.0, 0.75));
  }
  return std::min(log_add(saddle.value + log_branch(saddle.zeta * r, -u), below), 0.0);
}

double log_normal_error(const CgfPoint& origin) { return log_branch(0, -standard_slope(origin)); }

}  // namespace syncbound::detail
