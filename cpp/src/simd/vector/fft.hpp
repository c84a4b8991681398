// Runs an FftCorrelator. Each lane has a transform of its own, so no step moves data between lanes.
// The FFT decimates in frequency, in place.
#pragma once

#include "simd/fft_kernel.hpp"
#include "simd/vector/complex.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// Replaces the values by their discrete Fourier transform.
SYNCBOUND_INLINE void butterfly(Phasors (&x)[2]) {
  const Phasors difference = x[0] - x[1];
  x[0] = x[0] + x[1];
  x[1] = difference;
}

SYNCBOUND_INLINE void butterfly(Phasors (&x)[3]) {
  constexpr float sine = 0.866025404F;  // of a third of a cycle
  const Phasors sum = x[1] + x[2];
  const Phasors difference = x[1] - x[2];
  const Phasors middle = x[0] - 0.5F * sum;
  x[0] = x[0] + sum;
  x[1] = {middle.re + sine * difference.im, middle.im - sine * difference.re};
  x[2] = {middle.re - sine * difference.im, middle.im + sine * difference.re};
}

SYNCBOUND_INLINE void butterfly(Phasors (&x)[4]) {
  const Phasors even_sum = x[0] + x[2];
  const Phasors even = x[0] - x[2];
  const Phasors odd_sum = x[1] + x[3];
  const Phasors odd = x[1] - x[3];
  x[0] = even_sum + odd_sum;
  x[1] = {even.re + odd.im, even.im - odd.re};
  x[2] = even_sum - odd_sum;
  x[3] = {even.re - odd.im, even.im + odd.re};
}

// Splits each transform of `size` among the `count` values into `Radix` smaller ones.
template <int Radix>
inline void fft_stage(const FftCorrelator& fft, Phasors* values, std::ptrdiff_t count, int size) {
  const std::ptrdiff_t part = size / Radix;
  const std::ptrdiff_t twiddle_step = fft.length / size;
  for (std::ptrdiff_t k = 0; k < part; ++k) {
    Pair<float> twiddles[Radix];
    for (int j = 1; j < Radix; ++j) twiddles[j] = fft.twiddles[j * k * twiddle_step];
    for (Phasors* at = values + k; at < values + count; at += size) {
      Phasors x[Radix];
#pragma GCC unroll 4
      for (int j = 0; j < Radix; ++j) x[j] = at[j * part];
      butterfly(x);
#pragma GCC unroll 4
      for (int j = 0; j < Radix; ++j) at[j * part] = j == 0 || k == 0 ? x[j] : x[j] * twiddles[j];
    }
  }
}

// A transform that is too large for the first-level cache is split, and its parts are then finished
// one by one.
inline void transform(const FftCorrelator& fft, const int* radices, Phasors* values, int count) {
  constexpr int cached_values = (1 << 14) / sizeof(Phasors);
  for (int size = count; size > 1; size /= *radices++) {
    if (size < count && count > cached_values) {
      for (int first = 0; first < count; first += size)
        transform(fft, radices, values + first, size);
      return;
    }
    if (*radices == 4) fft_stage<4>(fft, values, count, size);
    if (*radices == 3) fft_stage<3>(fft, values, count, size);
    if (*radices == 2) fft_stage<2>(fft, values, count, size);
  }
}

struct Unchanged {
  SYNCBOUND_INLINE Phasors operator()(Phasors sample) const { return sample; }
};

// Leaves the correlation at frequency k in spectrum[fft.outputs[k]], for one vector of columns.
// Each tap's sample passes through `change` first.
template <class Change = Unchanged>
SYNCBOUND_INLINE void correlate_by_fft(const FftCorrelator& fft, SplitRows<const float> samples,
                                       Phasors* spectrum, Change change = {}) {
  for (int input = 0, tap = 0; input < fft.length; ++input) {
    // Four separate sums hide the latency of a multiply-add.
    Phasors times_re{};
    Phasors times_im{};
    for (const int end = fft.input_ends[input]; tap < end; ++tap) {
      const float* re = samples.values + fft.offsets[tap];
      const Phasors sample =
          change({load_once<Floats>(re), load_once<Floats>(re + samples.stride)});
      times_re = add_product(times_re, all<Floats>(fft.taps[tap].re), sample);
      times_im = add_product(times_im, all<Floats>(fft.taps[tap].im), sample);
    }
    spectrum[input] = {times_re.re - times_im.im, times_re.im + times_im.re};
  }
  transform(fft, fft.radices, spectrum, fft.length);
}

}  // namespace syncbound::detail::SYNCBOUND_ISA
