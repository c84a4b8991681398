// The likelihood search for band-limited pulses, such as the root-raised cosine. A short matched
// filter fills a grid of delays and carrier frequency offsets (CFOs). Newton's method on the exact
// templates then climbs each lobe that could hold the maximum.
#pragma once

#include <array>

#include "model/sampled_pulse.hpp"
#include "receiver/synchronizer/filter_bank.hpp"
#include "receiver/synchronizer/peak_selector.hpp"
#include "simd/dispatch.hpp"
#include "support/aligned.hpp"

namespace syncbound::detail {

class RrcSearch {
 public:
  RrcSearch(View<const Complex> pilots, const Receiver& receiver);

  Fit estimate(StridedWindows windows, Complex* gain);

 private:
  // A second-order Taylor series holds a function's value, and its derivatives with respect to the
  // delay (d) and the CFO (f). Without a CFO search, only the terms before `by_f` are computed.
  enum Term { value, by_d, by_dd, by_f, by_df, by_ff, terms };
  template <class T>
  using Taylor = std::array<T, terms>;

  // A hypothesis of delay and CFO, or the difference between two hypotheses.
  struct Shift {
    double delay = 0;
    double frequency = 0;
  };

  // The Taylor series at one hypothesis, for pilots of unit norm.
  struct Point {
    Shift at;
    Taylor<double> metric{};
    // The template's energy is so flat that its second derivatives are left at 0.
    Taylor<double> energy{};
    std::vector<Taylor<Complex>> correlations;  // for each window
  };

  template <class T>
  static T extrapolate(const Taylor<T>& series, Shift shift);
  static Shift best_shift(const Taylor<double>& metric, Shift low, Shift high);
  static Taylor<double> metric_series(const Point& point);

  void set_symbols(double frequency);
  void correlate(int first, int count, StridedWindows windows, Point& point);
  void evaluate(Shift at, StridedWindows windows, Point& point);
  Shift climb(const GridPeak& peak, StridedWindows windows);

  const CorrelationKernels* kernel_ = &kernels<CorrelationKernels>();
  SearchGrid grid_;
  FilterBank bank_;
  PeakSelector selector_;
  double max_delay_;
  Shift grid_step_;
  int used_terms_;
  SampledPulse pulse_;

  std::vector<Complex> symbols_;  // [order of the derivative with respect to the CFO][pilot]
  int template_stride_;
  AlignedArray<Pair<double>> templates_;  // [term][sample]
  Point current_;
  Point trial_;
};

}  // namespace syncbound::detail
