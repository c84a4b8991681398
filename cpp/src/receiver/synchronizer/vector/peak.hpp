// The search of Algorithm 1 within one sample interval.
//
// The templates' half sum and half difference are orthogonal, so the metric is a ratio of two
// quadratic forms, the lower one diagonal, and its maximum is a 2 x 2 eigenvalue: the better
// root of the paper's quadratic.
#pragma once

#include "simd/vector/simd.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

template <class V>
class PeakSearch {
  using T = Scalar<V>;

 public:
  // Energies are multiplied by `scale`, so that their squares stay in range.
  PeakSearch(double overlap, V scale, V first_energy)
      : sum_scale_(scale * T(2 / (1 + overlap))),
        difference_scale_(scale * T(0.5 / (1 - overlap))),
        cross_scale_(scale * T(0.5 / __builtin_sqrt(1 - overlap * overlap))),
        scale_(scale),
        aspect_(T(__builtin_sqrt((1 + overlap) / (1 - overlap)))),
        metric_(first_energy * scale) {}

  // `step_energy` is that of the difference between the correlations at the two ends. Returns the
  // scaled metric's maximum in the interval, leaving out its start.
  SYNCBOUND_INLINE V offer(V interval, V start_energy, V end_energy, V step_energy) {
    const V on_sum = (T(0.5) * (start_energy + end_energy) - T(0.25) * step_energy) * sum_scale_;
    const V on_difference = step_energy * difference_scale_;
    const V cross = (end_energy - start_energy) * cross_scale_;
    const V half_gap = T(0.5) * (on_sum - on_difference);
    const V excess = half_gap + sqrt(half_gap * half_gap + cross * cross);
    const V offset = aspect_ * cross;
    const auto inside = abs(offset) < excess;
    const V metric = inside ? on_difference + excess : end_energy * scale_;
    const auto better = metric > metric_;
    metric_ = max(metric, metric_);
    interval_ = better ? interval : interval_;
    excess_ = better ? (inside ? excess : V{}) : excess_;
    offset_ = better ? offset : offset_;
    return metric;
  }

  [[nodiscard]] V metric() const { return metric_; }
  [[nodiscard]] V interval() const { return interval_; }
  [[nodiscard]] V fraction() const {
    return excess_ > 0 ? T(0.5) + T(0.5) * offset_ / excess_ : all<V>(1);
  }

 private:
  V sum_scale_;
  V difference_scale_;
  V cross_scale_;
  V scale_;
  T aspect_;
  V metric_;
  V interval_{};
  V offset_ = all<V>(-1);  // with excess_, the start of the first interval
  V excess_ = all<V>(1);
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
