// The likelihood search for root-raised-cosine pulses. A short matched filter gives the grid, and
// Newton's method on the exact templates climbs each lobe that could win.
#pragma once

#include <array>

#include "model/sampled_pulse.hpp"
#include "receiver/synchronizer/filter_bank.hpp"
#include "simd/dispatch.hpp"

namespace syncbound::detail {

class RrcSearch {
 public:
  RrcSearch(View<const Complex> pilots, const Receiver& receiver);

  Fit estimate(StridedWindows windows, Complex* gain);

 private:
  // A function of the delay and the offset, and its derivatives in them, in this order.
  enum Term { value, by_d, by_dd, by_f, by_df, by_ff, terms };
  template <class T>
  using Taylor = std::array<T, terms>;

  struct Shift {
    double delay = 0;
    double frequency = 0;
  };

  // All that is known at one delay and offset. Its template is that of `grid_.pilots()`.
  struct Point {
    Shift at;
    Taylor<double> metric{};
    Taylor<double> energy{};  // It is so flat that its second derivatives are left at 0.
    std::vector<Taylor<Complex>> correlations;
  };

  template <class T>
  static T shifted(const Taylor<T>& series, Shift shift);
  static Shift best_shift(const Taylor<double>& metric, Shift low, Shift high);

  void correlate(int first, int count, StridedWindows windows, Point& point);
  void evaluate(Shift at, StridedWindows windows, Point& point);
  Shift climb(const GridPeak& peak, StridedWindows windows);

  const CorrelationKernels* kernel_ = &kernels<CorrelationKernels>();
  SearchGrid grid_;
  FilterBank bank_;
  double max_delay_;
  Shift step_;  // of the grid
  int used_terms_;
  std::vector<int> centres_;  // of the undelayed pilots in a window, in samples
  SampledPulse pulse_;

  std::vector<Complex> symbols_;  // [derivative in the offset][pilot]
  int template_stride_;
  Aligned<Pair<double>> templates_;  // [term][sample]
  Point here_;
  Point trial_;
};

}  // namespace syncbound::detail
