// The likelihood search for band-limited pulses, such as the root-raised cosine. A short matched
// filter fills a grid of delays and carrier frequency offsets (CFOs). Newton's method on the exact
// templates then climbs each lobe that could hold the maximum.
#pragma once

#include "model/sampled_pulse.hpp"
#include "receiver/synchronizer/filter_bank.hpp"
#include "receiver/synchronizer/lobe_climber.hpp"
#include "receiver/synchronizer/peak_selector.hpp"
#include "simd/dispatch.hpp"
#include "support/aligned.hpp"

namespace syncbound::detail {

class RrcSearch final : private LobeClimber {
 public:
  RrcSearch(View<const Complex> pilots, const Receiver& receiver);

  Fit estimate(StridedWindows windows, Complex* gain);

 private:
  RrcSearch(SearchGrid grid, const Receiver& receiver);

  void set_symbols(double frequency);
  void correlate_cluster(int first, int count, StridedWindows windows, Point& point);
  void correlate(StridedWindows windows, Point& point) override;
  [[nodiscard]] double phase_origin(const Point& /*point*/, double /*delay*/) const override {
    return grid_.centre();
  }

  const CorrelationKernels* kernel_ = &kernels<CorrelationKernels>();
  SearchGrid grid_;
  FilterBank bank_;
  PeakSelector selector_;
  int used_terms_;  // Without a CFO search, only the terms before `by_f` are computed.
  SampledPulse pulse_;

  std::vector<Complex> symbols_;  // [order of the derivative with respect to the CFO][pilot]
  int template_stride_;
  AlignedArray<Pair<double>> templates_;  // [term][sample]
};

}  // namespace syncbound::detail
