// The moment generating function (MGF) of a loss with its first two derivatives, and the rules that
// combine the MGFs of several losses. A symbol's loss is log(u) minus its information density, for
// a constellation of u points.
#pragma once

#include "simd/vector/math.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// The MGF is exp(log_scale) * mass. The mean and the variance are those of the loss under the
// exponential tilt.
template <class V>
struct LossMgf {
  V log_scale;
  V mass;
  V mean;
  V variance;
};

template <class V>
SYNCBOUND_INLINE LossMgf<V> select(Mask<V> mask, const LossMgf<V>& a, const LossMgf<V>& b) {
  return {mask ? a.log_scale : b.log_scale, mask ? a.mass : b.mass, mask ? a.mean : b.mean,
          mask ? a.variance : b.variance};
}

// Returns the MGF of the sum of two independent losses.
template <class V>
SYNCBOUND_INLINE LossMgf<V> of_sum(const LossMgf<V>& a, const LossMgf<V>& b) {
  return {a.log_scale + b.log_scale, a.mass * b.mass, a.mean + b.mean, a.variance + b.variance};
}

// Returns the MGF of a loss that is `a` or `b` with equal probability.
template <class V>
SYNCBOUND_INLINE LossMgf<V> of_mixture(const LossMgf<V>& a, const LossMgf<V>& b) {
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

// The sums of a quadrature rule. They are the moments 0 to 2 of the loss about `centre`, divided by
// exp(log_scale).
template <class V>
struct Moments {
  V log_scale;
  V centre;
  V sum[3];

  SYNCBOUND_INLINE void add(V term, V loss) {
    sum[0] += term;
    sum[1] += term * loss;
    sum[2] += term * loss * loss;
  }

  [[nodiscard]] SYNCBOUND_INLINE LossMgf<V> mgf() const {
    const V mass = at_least(sum[0], 1e-15);
    const V inverse = Scalar<V>(1) / mass;
    const V shift = sum[1] * inverse;
    return {log_scale, mass, at_least(centre + shift, 0),
            at_least(sum[2] * inverse - shift * shift, 0)};
  }
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
