// The metric of a tracker's synchronizer and detector, on a channel that changes among the pilots:
//
//   (1 + pilots) / pilots * (the sum over the windows of z^H C (I + C)^-1 z).
//
// z has each pilot's matched-filter output, and C is its covariance under the tracker's belief at
// 0 dB, at one hypothesis of carrier frequency offset (CFO) and drift. The quadratic form is |z|^2
// less the hypothesis's cost, so the pilots' Kalman filter evaluates it.
#pragma once

#include <vector>

#include "receiver/tracker/pilot_filter.hpp"
#include "receiver/tracker/sensitivity.hpp"
#include "simd/complex_rows.hpp"
#include "support/aligned.hpp"
#include "support/eigenmodes.hpp"

namespace syncbound::detail {

// This class has working memory, so each thread needs its own copy.
class TrackingMetric {
 public:
  explicit TrackingMetric(const Link& link);

  // Returns the share of a packet's metric that an error in the hypothesis loses.
  [[nodiscard]] Curvature relative_curvature() const;

  // Returns the quadratic form's eigenmodes at a CFO and a drift of 0, for pilots without phase.
  [[nodiscard]] Eigenmodes modes() const;

  // Returns the vector operations for one pilot of one window, at one hypothesis.
  [[nodiscard]] int operations() const;

  // Each column of `outputs` is one delay, and its rows are [window][pilot]. This writes the
  // metrics of the first `columns` as [hypothesis][column], in rows of the outputs' stride.
  void evaluate(SplitRows<const float> outputs, int windows, int columns,
                View<const Pair<float>> hypotheses, float* metrics);

  // Returns the metric of outputs at one delay, as [window][pilot], with no CFO and no drift.
  double at_zero(const std::vector<Complex>& outputs);

 private:
  [[nodiscard]] bool is_coherent() const { return belief_.rank() == 1 && belief_.steady(); }

  TrackedBlock block_;
  Belief belief_;
  PilotFilterDesign filter_;
  std::vector<float> times_;  // the pilots' indices, with padding
  ComplexRows matches_;       // the conjugate pilots
  ComplexRows window_columns_;
  Scratch scratch_;
};

}  // namespace syncbound::detail
