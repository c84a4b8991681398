// The distribution of a weighted sum of independent Gamma variables with a common shape. In noise
// alone, the metric of a tracker's detector has this distribution at any one hypothesis. The
// weights are the metric's eigenvalues, and the shape is the number of windows.
#pragma once

#include <Eigen/Core>

namespace syncbound::detail {

struct WeightedGamma {
  // The exponential tilts exist below this value.
  [[nodiscard]] double pole() const { return 1 / weights.maxCoeff(); }
  // The log of the moment generating function at `tilt`, and the cumulant of the given order, from
  // 1 to 3, under that tilt.
  [[nodiscard]] double log_mgf(double tilt) const;
  [[nodiscard]] double cumulant(int order, double tilt) const;

  // Returns the logarithm of the probability of exceeding x, which must be positive.
  [[nodiscard]] double log_tail(double x) const;
  // Returns the value that is exceeded with the given probability, which is at most about a half.
  [[nodiscard]] double quantile(double probability) const;

  Eigen::ArrayXd weights;
  double shape;
};

}  // namespace syncbound::detail
