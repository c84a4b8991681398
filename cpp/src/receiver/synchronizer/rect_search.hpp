// The likelihood search for rectangular pulses. Within a sample interval, the best delay has a
// closed form (the paper's Algorithm 1). That leaves a one-dimensional search over the carrier
// frequency offset (CFO), in each interval that could hold the maximum.
#pragma once

#include "receiver/synchronizer/peak_selector.hpp"
#include "receiver/synchronizer/search_grid.hpp"
#include "simd/dispatch.hpp"
#include "support/aligned.hpp"

namespace syncbound::detail {

class RectSearch {
 public:
  RectSearch(View<const Complex> pilots, const Receiver& receiver);

  Fit estimate(StridedWindows windows, Complex* gain);

 private:
  // Within an interval, a window's correlation is start + fraction * step. The slopes are the
  // derivatives of these two terms with respect to the CFO.
  struct IntervalCorrelation {
    Complex start;
    Complex step;
    Complex start_slope;
    Complex step_slope;
  };

  // The best fit in one interval at one CFO. Its metric and energy are for pilots of unit norm.
  struct IntervalFit {
    Fit fit;
    double fraction;
    double slope;  // the derivative of the metric with respect to the CFO
  };

  [[nodiscard]] Complex boundary_overlap(double frequency) const;
  [[nodiscard]] double template_overlap(Complex boundary) const;
  Peak scan(int frequency, StridedWindows windows, double* interval_metrics);
  Fit estimate_without_cfo(StridedWindows windows, Complex* gain);
  void correlate_interval(int interval, double frequency, StridedWindows windows);
  IntervalFit fit_at(int interval, double frequency, StridedWindows windows);
  IntervalFit refine(const GridCell& cell, StridedWindows windows);

  const CorrelationKernels* kernel_ = &kernels<CorrelationKernels>();
  SearchGrid grid_;
  PeakSelector selector_;
  int upsampling_;
  int intervals_;
  int stride_;                    // the padded length of a row of correlations or energies
  Complex boundary_overlap_;      // at a CFO of 0
  std::vector<double> overlaps_;  // the template overlap at each CFO of the grid

  AlignedArray<Pair<double>> scratch_;
  AlignedArray<Pair<double>> correlations_;  // [window][sample instant]
  AlignedArray<double> energies_;            // a row of energies, and a row of step energies
  std::vector<Complex> rotated_pilots_;
  std::vector<IntervalCorrelation> interval_correlations_;  // for each window
};

}  // namespace syncbound::detail
