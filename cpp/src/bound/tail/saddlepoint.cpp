// The saddlepoint and normal approximations of the RCUs bound, for one packet at a time. The fast
// counterpart for a batch of packets is vector/saddles.cpp.
#include <algorithm>
#include <optional>
#include <utility>

#include "bound/tail/kernel.hpp"
#include "bound/tail/tail.hpp"

namespace syncbound::detail {
namespace {

// The search ends where the tilted mean of X is within this many standard deviations of 0.
constexpr double precise_saddle_tolerance = 1e-8;
constexpr double rough_saddle_tolerance = 8e-3;

constexpr int most_saddle_steps = 150;
// From this step on, every second step is a bisection, in case Newton's method has stalled.
constexpr int first_saddle_bisection = 6;

// Returns the log of exp(a^2 / 2 + a u) Q(a + u), which is one term of the approximation.
double log_tail_term(double a, double u) {
  if (a + u < 0) return a * (a / 2 + u) + std::log(gaussian_tail(a + u));
  return std::log(scaled_tail(a + u)) - u * u / 2;
}

double tilted_deviation(const CgfPoint& point) {
  return std::sqrt(std::max(point.curvature, 1e-40));
}

// Returns the tilted mean of X, in standard deviations.
double standard_slope(const CgfPoint& point) {
  return std::clamp(point.slope / tilted_deviation(point), -1e15, 1e15);
}

// Returns how far left a step from `zeta` may go. The cumulant generating function (CGF) of a
// saturating constellation has no pole that would bracket the search on that side.
double leftmost_step(double zeta) { return std::min(4 * zeta, -0.9); }

// Returns the next zeta of Newton's method. Strong blocks make the mean of a saturating loss grow
// exponentially in zeta, so the method is then applied to the log of that mean.
double newton_zeta(const PacketCgf& cgf, const CgfPoint& point) {
  const double curvature = std::max(point.curvature, 1e-300);
  if (!cgf.saturates()) return point.zeta - point.slope / curvature;
  const double mean_loss = point.slope + cgf.budget();
  if (!(mean_loss > 1e-12 * cgf.budget())) return 1;
  return point.zeta - std::log(mean_loss / cgf.budget()) * mean_loss / curvature;
}

// Returns a zeta inside the bracket. It is 0 if the sign of the root is not known yet.
double bisection_zeta(double low, double high) {
  const double top = std::min(high, 1.0);
  return low < 0 && top > 0 ? 0 : (std::max(low, leftmost_step(top)) + top) / 2;
}

// Takes the last step on a cubic model of the CGF, which saves one evaluation and is accurate
// enough for an average. Returns nothing unless the step is short, and the previous point is near
// enough to give the third derivative.
std::optional<CgfPoint> extrapolate_saddle(const CgfPoint& previous, const CgfPoint& point) {
  const double gap = point.zeta - previous.zeta;
  const double third = (point.curvature - previous.curvature) / gap;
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
  const double tolerance = cgf.precise() ? precise_saddle_tolerance : rough_saddle_tolerance;
  const double sure_error = cgf.precise() ? cgf_of_sure_error_precise : cgf_of_sure_error_rough;
  double low = cgf.lower_pole();
  double high = cgf.upper_pole();
  CgfPoint point = cgf.at(start > low && start < high ? start : std::clamp(start, low, high) / 2);
  for (int step = 0; step < most_saddle_steps; ++step) {
    const double zeta = point.zeta;
    if (std::abs(standard_slope(point)) <= tolerance || (zeta >= 1 && point.slope <= 0) ||
        point.value < (zeta < 0 ? sure_error : cgf_of_no_error)) {
      break;
    }
    (point.slope < 0 ? low : high) = zeta;
    double next = std::clamp(newton_zeta(cgf, point), leftmost_step(zeta), 1.0);
    if (!(next > low && next < high) || (step >= first_saddle_bisection && step % 2 == 1))
      next = bisection_zeta(low, high);
    if (next == zeta) break;
    const CgfPoint previous = std::exchange(point, cgf.at(next));
    if (cgf.precise()) continue;
    if (const std::optional<CgfPoint> root = extrapolate_saddle(previous, point)) return *root;
  }
  return point;
}

// X is taken to be Gaussian under the exponential tilt. At a root of the slope its mean is 0, which
// gives the first two cases of the table in docs/model.md. At zeta = 1 the same formula gives the
// third case.
double log_saddlepoint_error(const CgfPoint& saddle) {
  const double r = tilted_deviation(saddle);
  const double u = standard_slope(saddle);
  const double below_zero = saddle.value + log_tail_term((1 - saddle.zeta) * r, u);  // From X < 0.
  if (saddle.zeta < 0) {
    const double success =
        std::exp(saddle.value + log_tail_term(-saddle.zeta * r, u)) - std::exp(below_zero);
    return std::log1p(-std::clamp(success, 0.0, 0.75));
  }
  return std::min(log_add(saddle.value + log_tail_term(saddle.zeta * r, -u), below_zero), 0.0);
}

double log_normal_error(const CgfPoint& origin) {
  return log_tail_term(0, -standard_slope(origin));
}

}  // namespace syncbound::detail
