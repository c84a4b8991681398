// Constants and small numerical helpers that several stages share.
#pragma once

#include <cmath>
#include <complex>
#include <cstdint>
#include <limits>
#include <utility>
#include <vector>

#include "support/lanes.hpp"

namespace syncbound::detail {

// This stands for log(0). It is finite, so that a difference of logarithms is never NaN.
constexpr double log_impossible = -1e30;
constexpr double infinity = std::numeric_limits<double>::infinity();

// Use these in place of std::isnan and std::isfinite. Where those are not inlined, the linker may
// pick a consumer's copies, which -ffast-math has turned into constants.
inline bool is_nan(double x) { return __builtin_isnan(x) != 0; }
inline bool is_finite(double x) { return __builtin_isfinite(x) != 0; }

inline double square(double x) { return x * x; }
inline double from_db(double db) { return std::pow(10.0, db / 10); }
inline std::int64_t divide_up(std::int64_t a, std::int64_t b) { return (a + b - 1) / b; }

// Returns a * b without the standard library's check for infinities, which slows an inner loop.
inline std::complex<double> times(std::complex<double> a, std::complex<double> b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

// Adds factor * from to `to`.
inline void add_scaled(std::complex<double> factor, const std::complex<double>* from, int count,
                       std::complex<double>* to) {
  for (int k = 0; k < count; ++k) to[k] += times(factor, from[k]);
}

// Returns the real part of conj(a) * b.
inline double real_dot(std::complex<double> a, std::complex<double> b) {
  return a.real() * b.real() + a.imag() * b.imag();
}

// Returns a container's size as an int, which is the type of the library's indices.
template <class Container>
int length(const Container& container) {
  return static_cast<int>(container.size());
}

// Returns log(exp(a) + exp(b)) without overflow.
inline double log_add(double a, double b) {
  if (a < b) std::swap(a, b);
  return b == -infinity ? a : a + std::log1p(std::exp(b - a));
}

// Returns the Gaussian tail probability Q(x).
inline double gaussian_tail(double x) { return 0.5 * std::erfc(x / std::sqrt(2.0)); }

// Returns exp(x^2 / 2) Q(x) for x >= 0, also where its two factors are out of range.
inline double scaled_tail(double x) {
  if (x < 20) return std::exp(0.5 * x * x) * gaussian_tail(x);
  double fraction = x;  // Laplace's continued fraction has converged to rounding by 12 terms.
  for (int k = 12; k > 0; --k) fraction = x + k / fraction;
  return 1 / (std::sqrt(2 * pi) * fraction);
}

}  // namespace syncbound::detail
