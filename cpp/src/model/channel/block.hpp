// What the decoder faces in a block, whatever drew and estimated it.
#pragma once

#include <cmath>
#include <limits>
#include <syncbound/view.hpp>

namespace syncbound::detail {

// The timing error that stands for a missed packet. It is finite, so that kernels need not know.
constexpr float missed_timing_error = 1e6;
constexpr double farthest_slip = missed_timing_error / 2;  // A farther one is no different.

// The antennas are combined, the SNR is folded in, and the phase is turned so that the gain's
// estimate is real.
struct Block {
  double estimate;
  Complex gain;
  double timing_error;         // estimated less true, in symbols
  double frequency_error = 0;  // the same, in cycles a symbol; gain and estimate are at place 0
  double frequency = 0;        // the true offset
  double metric = 0;           // its part of the detector's metric; left at 0 with no detector

  [[nodiscard]] bool slipped() const { return std::abs(timing_error) > 1; }
};

// The metric depends on a block's antennas through the matched filter's output alone.
inline Block combine_antennas(const Complex* gain, const Complex* estimate, int antennas,
                              double root_snr, double timing_error) {
  double energy = 0;
  double re = 0;
  double im = 0;
  for (int k = 0; k < antennas; ++k) {
    energy += std::norm(estimate[k]);
    re += estimate[k].real() * gain[k].real() + estimate[k].imag() * gain[k].imag();
    im += estimate[k].real() * gain[k].imag() - estimate[k].imag() * gain[k].real();
  }
  if (energy < std::numeric_limits<double>::min()) return {0, 0, timing_error};
  const double size = std::sqrt(energy);
  return {root_snr * size, root_snr / size * Complex(re, im), timing_error};
}

}  // namespace syncbound::detail
