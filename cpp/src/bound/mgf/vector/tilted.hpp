// A loss's generating function with two derivatives, and how those of several losses combine.
#pragma once

#include "simd/vector/math.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// A generating function, exp(log_scale) * mass, with the tilted mean and variance.
template <class V>
struct Tilted {
  V log_scale;
  V mass;
  V mean;
  V variance;
};

template <class V>
SYNCBOUND_INLINE Tilted<V> select(Mask<V> mask, const Tilted<V>& a, const Tilted<V>& b) {
  return {mask ? a.log_scale : b.log_scale, mask ? a.mass : b.mass, mask ? a.mean : b.mean,
          mask ? a.variance : b.variance};
}

// Of the sum of two independent losses.
template <class V>
SYNCBOUND_INLINE Tilted<V> both(const Tilted<V>& a, const Tilted<V>& b) {
  return {a.log_scale + b.log_scale, a.mass * b.mass, a.mean + b.mean, a.variance + b.variance};
}

// Of one of two losses, equally likely.
template <class V>
SYNCBOUND_INLINE Tilted<V> either(const Tilted<V>& a, const Tilted<V>& b) {
  const auto first_leads = a.log_scale >= b.log_scale;
  const V ratio = decay(-abs(a.log_scale - b.log_scale));
  const V mass_a = first_leads ? a.mass : ratio * a.mass;
  const V mass_b = first_leads ? ratio * b.mass : b.mass;
  const V inverse = Scalar<V>(1) / (mass_a + mass_b);
  const V p = mass_a * inverse;
  const V q = mass_b * inverse;
  const V gap = a.mean - b.mean;
  return {max(a.log_scale, b.log_scale), Scalar<V>(0.5) * (mass_a + mass_b),
          p * a.mean + q * b.mean, p * a.variance + q * b.variance + (p * gap) * (q * gap)};
}

// The sums of a quadrature rule: the moments about `center`, over exp(log_scale).
template <class V>
struct Moments {
  V log_scale;
  V center;
  V sum[3];

  SYNCBOUND_INLINE void add(V term, V loss) {
    sum[0] += term;
    sum[1] += term * loss;
    sum[2] += term * loss * loss;
  }

  [[nodiscard]] SYNCBOUND_INLINE Tilted<V> tilted() const {
    const V mass = at_least(sum[0], 1e-15);
    const V inverse = Scalar<V>(1) / mass;
    const V shift = sum[1] * inverse;
    return {log_scale, mass, at_least(center + shift, 0),
            at_least(sum[2] * inverse - shift * shift, 0)};
  }
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
