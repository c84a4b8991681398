// The log-likelihood ratios of the competing symbols to the sent one, and the symbol's loss, which
// is the log of the sum of all points' likelihood ratios. `Signal` is Floats for one axis of a grid
// constellation, and Phasors for points in the plane.
#pragma once

#include "bound/mgf/kernel.hpp"
#include "simd/vector/complex.hpp"
#include "simd/vector/math.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

template <class Signal>
SYNCBOUND_INLINE Signal in_all_lanes(Pair<float> point) {
  if constexpr (is_single<Signal>) {
    return all<Floats>(point.re);
  } else {
    return {all<Floats>(point.re), all<Floats>(point.im)};
  }
}

// Returns the number of scratch vectors that Competitors::on_lattice needs.
inline int lattice_scratch(PointList nodes, PointList competitors) {
  const int columns =
      nodes.count == 0 ? 0 : static_cast<int>(-2 * nodes.at[0].im / lattice_step) + 2;
  return (columns + 1) * (competitors.count + 1);
}

template <class Signal>
class Competitors {
 public:
  // The sent point is one of the competitors, with a ratio of 0. The exception is an axis with two
  // points, where only the other point is listed.
  SYNCBOUND_INLINE Competitors(PointList points, Signal sent, Floats estimate, Floats s)
      : s_(s), count_(is_single<Signal> && points.count == 2 ? 1 : points.count) {
    for (int k = 0; k < count_; ++k) {
      Signal step = in_all_lanes<Signal>(points.at[k]) - sent;
      if (count_ == 1) step = step + (in_all_lanes<Signal>(points.at[1]) - sent);
      gradients_[k] = (2 * s * estimate) * step;
      offsets_[k] = -(s * estimate) * (estimate * norm(step));
    }
  }

  [[nodiscard]] int count() const { return count_; }

  // Returns the log-likelihood ratio of competitor k. `residual` is the sample minus the channel
  // estimate times the sent symbol.
  [[nodiscard]] SYNCBOUND_INLINE Floats ratio(int k, Signal residual) const {
    return real(conj(gradients_[k]) * residual) + offsets_[k];
  }

  [[nodiscard]] SYNCBOUND_INLINE Floats loss(Signal residual) const {
    if (count_ == 1) return softplus(ratio(0, residual));
    Floats ratios[max_points];
    for (int k = 0; k < count_; ++k) ratios[k] = ratio(k, residual);
    return log_sum(ratios, count_);
  }

  // Calls `use` with each node's index and the loss at the residual origin + scale * node.
  template <class Use>
  SYNCBOUND_INLINE void on_lattice(PointList nodes, Signal origin, Floats scale, Floats* scratch,
                                   Use use) const {
    if constexpr (is_single<Signal>) {
      for (int k = 0; k < nodes.count; ++k) use(k, loss(origin + scale * nodes.at[k].re));
    } else {
      // Each likelihood ratio is a column's factor times a row's, which saves most exponentials.
      const float left = nodes.at[0].im;  // The lattice is as wide as it is high.
      const auto column_of = [left](float x) {
        return static_cast<int>((x - left + lattice_step / 2) / lattice_step);
      };
      Floats* row = scratch;
      Floats* columns = scratch + count_ + 1;
      for (int column = 0; column <= column_of(-left); ++column) {
        factors(&Phasors::re,
                origin.re + scale * (left + lattice_step * static_cast<float>(column)),
                columns + column * (count_ + 1));
      }
      for (int k = 0; k < nodes.count; ++k) {
        const Pair<float> node = nodes.at[k];
        if (k == 0 || node.im != nodes.at[k - 1].im)
          factors(&Phasors::im, origin.im + scale * node.im, row);
        const Floats* column = columns + column_of(node.re) * (count_ + 1);
        Floats sum{};
        for (int competitor = 0; competitor < count_; ++competitor)
          sum += column[competitor] * row[competitor];
        constexpr float least_sum = 1e-30F;  // Far from every point, the products underflow.
        use(k, any(sum < least_sum) ? loss(origin + scale * node)
                                    : log(sum) + (column[count_] + row[count_]));
      }
    }
  }

 private:
  // Writes each competitor's factor for one axis, divided by the largest factor. One more entry
  // receives the log of the largest factor.
  void factors(Floats Phasors::* axis, Floats residual, Floats* values) const {
    const Floats curve = 0.25F / s_;
    Floats largest{};
    for (int k = 0; k < count_; ++k) {
      const Floats gradient = gradients_[k].*axis;
      largest = max(largest, values[k] = gradient * (residual - curve * gradient));
    }
    for (int k = 0; k < count_; ++k) values[k] = decay(values[k] - largest);
    values[count_] = largest;
  }

  Floats s_;
  int count_;
  Signal gradients_[max_points];
  Floats offsets_[max_points];
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
