// The kernels that shape symbols with a sampled pulse, and that shift a waveform in frequency. The
// lanes hold consecutive samples.
#include "model/kernel.hpp"
#include "simd/vector/complex.hpp"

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

void mix(const Pair<double>* from, int count, Pair<double> start, Pair<double> step,
         Pair<double>* to) {
  // Each sample is the product of a phasor that is the same in every run, and one for its run.
  constexpr int run = 16;
  constexpr int per_vector = lanes<Doubles> / 2;
  double re[2 * run];
  double im[2 * run];
  Pair<double> within = {1, 0};
  for (int k = 0; k < 2 * run; k += 2, within = within * step) {
    re[k] = re[k + 1] = within.re;
    im[k] = im[k + 1] = within.im;
  }
  int i = 0;
  for (; i + run <= count; i += run, start = start * within) {
    for (int k = 0; k < run; k += per_vector) {
      const auto sample = load<Doubles>(from + i + k);
      const Doubles turned = start.re * sample + start.im * times_i(sample);
      store(to + i + k,
            load<Doubles>(re + 2 * k) * turned + load<Doubles>(im + 2 * k) * times_i(turned));
    }
  }
  for (; i < count; ++i, start = start * step) to[i] = from[i] * start;
}

}  // namespace syncbound::detail::SYNCBOUND_ISA

namespace syncbound::detail {
const ModulationKernels ModulationKernels::SYNCBOUND_ISA = {SYNCBOUND_ISA::modulate,
                                                            SYNCBOUND_ISA::mix};
}  // namespace syncbound::detail
