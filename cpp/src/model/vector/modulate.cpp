// The kernel that shapes symbols with a sampled pulse. The lanes hold consecutive samples.
#include "model/kernel.hpp"
#include "simd/vector/simd.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

void modulate(const Modulation& modulation, int first, int count, Pair<double>* waveform) {
  constexpr int width = lanes<Doubles>;
  // The real and imaginary sums of this many vectors hide the latency of a multiply-add.
  constexpr int unroll = 4;
  constexpr int span = unroll * width;
  static_assert(span <= modulation_padding);
  const int* starts = modulation.starts;
  // The symbols from `oldest` up to, but not including, `newest` overlap the current samples.
  int oldest = 0;
  int newest = 0;
  for (int at = first; at < first + count; at += span, waveform += span) {
    while (newest < modulation.count && starts[newest] < at + span) ++newest;
    while (oldest < newest && starts[oldest] + modulation.pulse_length <= at) ++oldest;
    Doubles re[unroll] = {};
    Doubles im[unroll] = {};
    for (int k = oldest; k < newest; ++k) {
      const double* pulse = modulation.pulse + (at - starts[k]);
#pragma GCC unroll 4
      for (int j = 0; j < unroll; ++j) {
        const auto height = load_once<Doubles>(pulse + j * width);
        re[j] += modulation.symbols[k].re * height;
        im[j] += modulation.symbols[k].im * height;
      }
    }
#pragma GCC unroll 4
    for (int j = 0; j < unroll; ++j) store_pairs(waveform + j * width, re[j], im[j]);
  }
}

}  // namespace syncbound::detail::SYNCBOUND_ISA

namespace syncbound::detail {
const ModulationKernels ModulationKernels::SYNCBOUND_ISA = {SYNCBOUND_ISA::modulate};
}  // namespace syncbound::detail
