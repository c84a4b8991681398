// Shifts the samples of a pilot window in frequency, as a wide carrier frequency offset (CFO) does,
// and as the receiver does to undo it.
#pragma once

#include <syncbound/synchronize.hpp>

#include "model/kernel.hpp"
#include "model/layout.hpp"
#include "simd/dispatch.hpp"
#include "simd/pairs.hpp"

namespace syncbound::detail {

// Sets to[i] = from[i] * exp(j 2 pi cycles_per_sample (i - origin)). The arrays may be the same.
inline void mix(const Complex* from, int count, double cycles_per_sample, double origin,
                Complex* to) {
  const Complex start = std::polar(1.0, -2 * pi * cycles_per_sample * origin);
  const Complex step = std::polar(1.0, 2 * pi * cycles_per_sample);
  kernels<ModulationKernels>().mix(as_pairs(from), count, {start.real(), start.imag()},
                                   {step.real(), step.imag()}, as_pairs(to));
}

class WindowMixer {
 public:
  WindowMixer(int window, const Receiver& receiver)
      : window_(window),
        upsampling_(receiver.upsampling),
        symbol_0_(positions_in_window({0}, receiver).front()) {}

  // Multiplies a window by exp(j 2 pi frequency (t - delay)), where the time t counts from symbol 0
  // of an undelayed block.
  void shift(const Complex* from, double frequency, double delay, Complex* to) const {
    mix(from, window_, frequency / upsampling_, symbol_0_ + delay * upsampling_, to);
  }

 private:
  int window_;
  int upsampling_;
  int symbol_0_;  // in samples
};

}  // namespace syncbound::detail
