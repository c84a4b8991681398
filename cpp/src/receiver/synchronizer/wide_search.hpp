// The likelihood search over a wide range of carrier frequency offsets (CFOs), where the template
// is the pilots' waveform shifted in frequency as a whole. An FftBank fills a coarse grid, and
// Newton's method climbs each lobe that could hold the maximum.
#pragma once

#include "model/sampled_pulse.hpp"
#include "receiver/synchronizer/fft_bank.hpp"
#include "receiver/synchronizer/lobe_climber.hpp"

namespace syncbound::detail {

class WideSearch final : private LobeClimber {
 public:
  WideSearch(View<const Complex> pilots, const Receiver& receiver, Precision precision);

  Fit estimate(StridedWindows windows, Complex* gain);

 private:
  WideSearch(View<const Complex> pilots, const Receiver& receiver, Precision precision,
             FftBank bank);

  void correlate(StridedWindows windows, Point& point) override;
  [[nodiscard]] double phase_origin(const Point& point, double delay) const override;

  FftBank bank_;
  int upsampling_;
  double centre_;            // of the pilots, as a symbol index
  double centre_in_window_;  // the same in samples, at a delay of 0
  SampledWaveform waveform_;
  // The templates are made in pieces that stay in the cache, as [term][sample].
  AlignedArray<Complex> templates_;
};

}  // namespace syncbound::detail
