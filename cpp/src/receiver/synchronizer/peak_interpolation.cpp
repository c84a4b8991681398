#include "receiver/synchronizer/peak_interpolation.hpp"

#include <algorithm>
#include <cmath>

#include "support/numeric.hpp"

namespace syncbound::detail {

Top top_of_three(double before, double middle, double after, double farthest) {
  const double slope = (after - before) / 2;
  const double bend = 2 * middle - before - after;
  const double uphill = slope == 0 ? 0 : std::copysign(bend > 0 ? farthest : 1, slope);
  const double x = std::abs(slope) < farthest * bend ? slope / bend : uphill;
  return {x, middle + x * (slope - bend * x / 2)};
}

double top_of_lobe(double before, double middle, double after) {
  return top_of_three(std::sqrt(before), std::sqrt(middle), std::sqrt(after), 2).position;
}

Top top_of_quartic(const float* middle, double low, double high) {
  const auto odd = [middle](int k) { return (double{middle[k]} - middle[-k]) / 2; };
  const auto even = [middle](int k) { return (double{middle[k]} + middle[-k]) / 2 - middle[0]; };
  const double third = (odd(2) - 2 * odd(1)) / 6;
  const double fourth = (even(2) - 4 * even(1)) / 12;
  const double first = odd(1) - third;
  const double second = even(1) - fourth;
  constexpr int newton_steps = 3;
  double x = std::min(0.0, high);
  for (int step = 0; step < newton_steps; ++step) {
    const double slope = first + x * (2 * second + x * (3 * third + x * 4 * fourth));
    const double bend = -(2 * second + x * (6 * third + x * 12 * fourth));
    x = std::min(std::max(bend > 0 ? x + slope / bend : std::copysign(1, slope), low), high);
  }
  return {x, std::max(middle[0] + x * (first + x * (second + x * (third + x * fourth))), 0.0)};
}

// The template at the position t is (1 - t) a + t b, for those at the interval's ends. The metric
// is then a ratio of two quadratic forms in (1 - t, t), whose top is a generalised eigenvalue.
Top top_between_samples(const float* metrics, int upsampling) {
  const double overlap = 1 - 1.0 / upsampling;
  const double start = metrics[0];
  const double end = metrics[2];
  const double cross = metrics[1] * (1 + overlap) - (start + end) / 2;
  const double half_sum = (start + end) / 2 - cross * overlap;
  const double determinant = 1 - square(overlap);
  const double root =
      std::sqrt(std::max(square(half_sum) - determinant * (start * end - square(cross)), 0.0));
  const double height = (half_sum + root) / determinant;
  const double start_weight = cross - height * overlap;
  const double end_weight = height - start;
  if (start_weight > 0 && end_weight > 0) return {end_weight / (start_weight + end_weight), height};
  return start >= end ? Top{0, start} : Top{1, end};
}

}  // namespace syncbound::detail
