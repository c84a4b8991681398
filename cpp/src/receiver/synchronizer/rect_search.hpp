// The likelihood search for rectangular pulses. Within a sample interval the best delay has a
// closed form (Algorithm 1), which leaves a search over the offset in each interval that could win.
#pragma once

#include "receiver/synchronizer/search_grid.hpp"
#include "simd/dispatch.hpp"

namespace syncbound::detail {

class RectSearch {
 public:
  RectSearch(View<const Complex> pilots, const Receiver& receiver);

  Fit estimate(StridedWindows windows, Complex* gain);

 private:
  // A window's correlation at the start of an interval and its step to the end, and their
  // derivatives in the offset.
  struct Ends {
    Complex start;
    Complex step;
    Complex start_slope;
    Complex step_slope;
  };

  // The best fit in one interval at one offset. Its template is that of `grid_.pilots()`.
  struct IntervalFit {
    Fit fit;
    double fraction;
    double slope;  // of the metric, in the offset
  };

  [[nodiscard]] Complex across(double frequency) const;
  Peak scan(int frequency, StridedWindows windows, double* heights);
  Fit without_offset(StridedWindows windows, Complex* gain);
  IntervalFit fit_at(int interval, double frequency, StridedWindows windows);
  IntervalFit refine(const GridCell& cell, StridedWindows windows);

  const CorrelationKernels* kernel_ = &kernels<CorrelationKernels>();
  SearchGrid grid_;
  int upsampling_;
  int intervals_;
  int stride_;
  std::vector<int> offsets_;  // of the pilots in a window, in samples
  Complex across_;  // the part of neighbouring templates' overlap that is between two pilots
  std::vector<double> overlaps_;  // at the grid's offsets

  Aligned<Pair<double>> scratch_;
  Aligned<Pair<double>> correlations_;
  Aligned<double> energy_;  // then the steps' energy
  std::vector<Complex> taps_;
  std::vector<Ends> ends_;
};

}  // namespace syncbound::detail
