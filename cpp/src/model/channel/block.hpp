// The channel that the decoder faces in one block, after synchronization and channel estimation.
// Every sampler and every synchronizer ends in this form, and every bound starts from it.
#pragma once

#include <cmath>
#include <limits>
#include <syncbound/view.hpp>

#include "support/lanes.hpp"

namespace syncbound::detail {

// This timing error marks a missed detection. It is finite, so that kernels need no special case.
constexpr float missed_timing_error = 1e6;
// Real timing errors are clamped to this, which keeps them apart from the mark. A larger timing
// slip would do no more harm.
constexpr double max_timing_error = missed_timing_error / 2;

// A timing slip is a timing error of more than one symbol.
inline bool is_timing_slip(double timing_error) { return std::abs(timing_error) > 1; }

struct BlockSymbols;

// The antennas are combined, the gains are scaled by the square root of the SNR, and the phase is
// rotated so that the gain estimate is real. Both gains are those at symbol 0.
struct Block {
  double estimate;             // the receiver's estimate of the gain
  Complex gain;                // the true gain
  double timing_error;         // the estimated delay minus the true delay, in symbols
  double frequency_error = 0;  // the estimated CFO minus the true CFO, in cycles per symbol
  // The true carrier frequency offset (CFO). A wide one is taken out ahead of the matched filter,
  // and counts as 0 here.
  double frequency = 0;
  double metric = 0;  // the block's part of the detection metric, if there is a detector
  // On a time-varying link, this has the gain and the estimate of each symbol, and the two above
  // are typical values. The block does not own it.
  const BlockSymbols* symbols = nullptr;

  [[nodiscard]] bool slipped() const { return is_timing_slip(timing_error); }
};

// Over a wide range of CFOs, the receiver shifts the waveform back by its own estimate, from its
// own delay on. That rotates the matched filter's outputs by this phasor, besides the rotation by
// the residual CFO.
inline Complex retuning_phasor(double timing_error, double frequency, double frequency_error) {
  return std::polar(1.0, 2 * pi * (frequency + frequency_error / 2) * timing_error);
}

// Combines the antennas by maximum-ratio combining with the estimated gains. This loses nothing, as
// the decoder's metric depends on the antennas only through the combiner's output.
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
  const double magnitude = std::sqrt(energy);
  return {root_snr * magnitude, root_snr / magnitude * Complex(re, im), timing_error};
}

}  // namespace syncbound::detail
