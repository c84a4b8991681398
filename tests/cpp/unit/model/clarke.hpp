// Clarke's covariance, from its definition.
#pragma once

#include <cmath>

// Returns J0(x), as the mean of cos(x sin(angle)) over the circle.
inline double bessel_j0(double x) {
  const int angles = 64 + 2 * static_cast<int>(std::abs(x));
  double sum = 0;
  for (int k = 0; k < angles; ++k) sum += std::cos(x * std::sin(2 * std::acos(-1.0) * k / angles));
  return sum / angles;
}
