// Elementary functions on vectors. `V` is Floats or Doubles.
#pragma once

#include "simd/vector/simd.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

constexpr double root_two_pi = 2.50662827463100050242;
// This stands for log(0). It is finite, so that a difference of logarithms is never NaN.
constexpr float log_zero = -1e30F;

constexpr double inverse_factorial(int n) { return n == 0 ? 1 : inverse_factorial(n - 1) / n; }

// Returns the sum over k of x^k / n!, for n = First + k Stride up to Last.
template <int First, int Stride, int Last, class V>
SYNCBOUND_INLINE V factorial_series(V x) {
  constexpr auto coefficient = static_cast<Scalar<V>>(inverse_factorial(First));
  if constexpr (First + Stride > Last) {
    return all<V>(coefficient);
  } else {
    return coefficient + x * factorial_series<First + Stride, Stride, Last>(x);
  }
}

// Returns the sum over k of 2 x^k / n, for n = First + 2k up to Last.
template <int First, int Last, class V>
SYNCBOUND_INLINE V atanh_series(V x) {
  constexpr auto coefficient = static_cast<Scalar<V>>(2.0 / First);
  if constexpr (First == Last) {
    return all<V>(coefficient);
  } else {
    return coefficient + x * atanh_series<First + 2, Last>(x);
  }
}

// Evaluates a polynomial whose highest power comes first. The polynomials in this file interpolate
// their functions at Chebyshev points.
template <class V, int Count>
SYNCBOUND_INLINE V polynomial(const double (&coefficients)[Count], V x) {
  V sum = all<V>(coefficients[0]);
#pragma GCC unroll 20
  for (int k = 1; k < Count; ++k) sum = sum * x + static_cast<Scalar<V>>(coefficients[k]);
  return sum;
}

// Returns 2^x for a finite x below the largest exponent. The relative error is 1e-7 in single
// precision and 2e-14 in double precision.
template <class V>
SYNCBOUND_INLINE V power_of_two(V x) {
  static constexpr double single[] = {0.0018943370831949454, 0.008954027289806474,
                                      0.05584989255645846,   0.24014895623068894,
                                      0.6931527868398512,    1};
  static constexpr double precise[] = {1.4434318130671074e-07, 1.225809592973075e-06,
                                       1.5368205531188307e-05, 0.000153952389767438,
                                       0.0013333922667745286,  0.009618119464134565,
                                       0.055504110104518674,   0.2402265068539112,
                                       0.6931471805625882,     1};
  const BinaryExponent<V> exponent(x);
  const V fraction = exponent.fraction();
  return exponent.scale(is_single<V> ? polynomial(single, fraction)
                                     : polynomial(precise, fraction));
}

// Returns exp(x) for a finite x <= 0, which saves the clamping in `exp`.
template <class V>
SYNCBOUND_INLINE V decay(V x) {
  return power_of_two(x * Scalar<V>(1 / ln2));
}

// Takes any x. The result is 0 far below the range of normal numbers, and stays finite above it.
template <class V>
SYNCBOUND_INLINE V exp(V x) {
  return power_of_two(clamp(x * Scalar<V>(1 / ln2), -2000, is_single<V> ? 126 : 1022));
}

// Takes x >= 0. At 0 the result is about -88 in single precision and -709 in double precision.
template <class V>
SYNCBOUND_INLINE V log(V x) {
  using T = Scalar<V>;
  using M = Mask<V>;
  const M exponent = (bits_as<M>(x) - bits_as<M>(all<V>(0.70710678118654752))) >> mantissa_bits<V>;
  const V mantissa = bits_as<V>(bits_as<M>(x) - (exponent << mantissa_bits<V>));
  const V n = bits_as<V>(exponent + bits_as<M>(all<V>(rounder<V>))) - rounder<V>;
  const V z = (mantissa - T(1)) / (mantissa + T(1));
  return n * T(ln2) + z * atanh_series<1, (is_single<V> ? 7 : 17)>(z * z);
}

// Returns log(1 + x) for x from 0 to 1.
template <class V>
SYNCBOUND_INLINE V log_1p(V x) {
  if constexpr (is_single<V>) {
    static constexpr double over_x[] = {
        -0.008435931915183175, 0.04382765853229077, -0.10749067234767935, 0.17747424977262724,
        -0.2450393494995557,   0.33279046578552407, -0.49997923976807856, 1};
    return x * polynomial(over_x, x);
  } else {
    const V z = x / (x + 2);
    return z * atanh_series<1, 23>(z * z);
  }
}

// Returns log(1 + exp(x)).
template <class V>
SYNCBOUND_INLINE V softplus(V x) {
  return at_least(x, 0) + log_1p(decay(-abs(x)));
}

// Returns log(exp(a) + exp(b)).
template <class V>
SYNCBOUND_INLINE V log_add(V a, V b) {
  return max(a, b) + softplus(-abs(a - b));
}

// Returns the logarithm of the sum over k of exp(values[k]).
template <class V>
SYNCBOUND_INLINE V log_sum(const V* values, int count) {
  if (count == 1) return values[0];
  V largest = all<V>(is_single<V> ? -3e38 : -1e300);
  for (int k = 0; k < count; ++k) largest = max(largest, values[k]);
  V sum{};
  for (int k = 0; k < count; ++k) sum += decay(values[k] - largest);
  return largest + log(sum);
}

// Returns exp(j angle) for an angle within pi / 4 of 0.
template <class V>
SYNCBOUND_INLINE Pair<V> small_phasor(V angle) {
  const V minus_square = -angle * angle;
  return {factorial_series<0, 2, (is_single<V> ? 8 : 14)>(minus_square),
          angle * factorial_series<1, 2, (is_single<V> ? 7 : 13)>(minus_square)};
}

// Returns exp(j pi / 2 quadrants). The nearest whole number of quadrants is applied exactly.
template <class V>
SYNCBOUND_INLINE Pair<V> phasor_of_quadrants(V quadrants) {
  const V shifted = quadrants + rounder<V>;
  const auto nearest = bits_as<Mask<V>>(shifted);
  Pair<V> z = small_phasor((quadrants - (shifted - rounder<V>)) * static_cast<Scalar<V>>(pi / 2));
  const auto odd = (nearest & 1) != 0;
  z = {odd ? -z.im : z.re, odd ? z.re : z.im};
  const auto opposite = (nearest & 2) != 0;
  return {opposite ? -z.re : z.re, opposite ? -z.im : z.im};
}

// Returns exp(j angle). The clamp keeps the angle within the range that `rounder` can round.
SYNCBOUND_INLINE Pair<Doubles> phasor(Doubles angle) {
  return phasor_of_quadrants(clamp(angle * (2 / pi), -0x1p50, 0x1p50));
}

// Returns exp(x^2 / 2) Q(x) for x >= 0. Multiplied by x + 4, this is a smooth function of (x - 4) /
// (x + 4), which a polynomial fits to 1e-7 in single precision and 2e-13 in double precision.
template <class V>
SYNCBOUND_INLINE V scaled_tail(V x) {
  static constexpr double single[] = {
      -0.00016261631581073743, 0.00012934012317415976, 0.001575752081489768, -0.0034761964604280503,
      -0.007521255530326183,   0.06039531343028783,    -0.1865241843160793,  0.3871375594944382,
      -0.6078965955977318,     0.7552851272364403};
  static constexpr double precise[] = {
      -2.4443388132280424e-08, -8.600028721909774e-08, 1.704246594607339e-07,
      8.85598302901551e-07,    -5.293932669079176e-07, -5.7742290006277275e-06,
      6.552773679925992e-07,   3.505124248111937e-05,  -1.8850308325263062e-06,
      -0.00023105863661985077, 0.00013333907311394603, 0.0016308101486966632,
      -0.0034796917195190767,  -0.007540187933840873,  0.06039657485394517,
      -0.18652185801814516,    0.3871374007428636,     -0.6078966419709192,
      0.7552851304157513};
  using T = Scalar<V>;
  const V inverse = T(1) / (x + T(4));
  const V t = T(1) - T(8) * inverse;
  return (is_single<V> ? polynomial(single, t) : polynomial(precise, t)) * inverse;
}

}  // namespace syncbound::detail::SYNCBOUND_ISA
