// The step of the paper's Algorithm 1 that finds the best delay within a sample interval.
//
// The half sum and the half difference of the templates at the interval's two ends are orthogonal.
// So the metric is a ratio of two quadratic forms, with a diagonal denominator, and its maximum is
// an eigenvalue of a 2 x 2 matrix. That is the better root of the paper's quadratic equation.
#pragma once

#include "simd/vector/simd.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// Each lane keeps the best of the intervals that it has been offered. An energy is the sum over the
// windows of a correlation's squared magnitude.
template <class V>
class PeakSearch {
  using T = Scalar<V>;

 public:
  // `first_energy` is the energy at a delay of 0. All energies are multiplied by `scale`, so that
  // their squares stay in range.
  PeakSearch(double overlap, V scale, V first_energy)
      : sum_scale_(scale * T(2 / (1 + overlap))),
        difference_scale_(scale * T(0.5 / (1 - overlap))),
        cross_scale_(scale * T(0.5 / __builtin_sqrt(1 - overlap * overlap))),
        scale_(scale),
        aspect_(T(__builtin_sqrt((1 + overlap) / (1 - overlap)))),
        metric_(first_energy * scale) {}

  // Considers one interval, and returns the maximum of the scaled metric in it, leaving out its
  // start. `step_energy` is the energy of the difference between the correlations at its two ends.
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

  // These return the best scaled metric so far, and where it lies.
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
  V offset_ = all<V>(-1);  // These two initial values give a fraction of 0.
  V excess_ = all<V>(1);
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
