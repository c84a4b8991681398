// The tables of a correlation at many frequencies at once. This header is shared with kernels, so
// it holds plain data only.
#pragma once

#include "simd/kernel.hpp"

namespace syncbound::detail {

// A correlator multiplies samples by its taps, and adds each product to one input of a fast Fourier
// transform (FFT). Each vector lane does that for its own delay, which is a column of the samples.
struct FftCorrelator {
  int length;                   // of the FFT, which has no prime factors but 2 and 3
  const int* radices;           // of its stages
  const Pair<float>* twiddles;  // exp(-j 2 pi k / length)
  // Each frequency's index in the FFT's output, which is in digit-reversed order.
  const int* outputs;
  int frequencies;

  // The taps are sorted by their input. Those of input k end at input_ends[k].
  const Pair<float>* taps;
  const int* offsets;  // of each tap's real part in the samples
  const int* input_ends;
};

}  // namespace syncbound::detail
