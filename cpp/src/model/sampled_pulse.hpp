// The samples of a band-limited pulse at any delay, and their derivatives with respect to the
// delay. Each sample is a polynomial in the fractional delay (a Farrow structure), so that a new
// delay needs no sine or cosine.
#pragma once

#include <memory>
#include <syncbound/synchronize.hpp>
#include <vector>

#include "model/kernel.hpp"
#include "model/pulse.hpp"

namespace syncbound::detail {

class SampledPulse {
 public:
  // The pulse is truncated `reach` symbols from its centre.
  SampledPulse(PulseShape shape, int upsampling, int reach);

  // Samples the pulse at a delay in symbols, together with its first 0, 1 or 2 derivatives.
  void set_delay(double delay, int derivatives = 0);

  // Returns the index of the first sample, counted from the centre of the undelayed pulse.
  [[nodiscard]] int start() const { return start_; }
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] const double* samples() const { return &samples_[row_start(0)]; }

  // Writes samples `first` to `first + samples - 1` of the waveform of `count` symbols, or of its
  // derivative of the given order. Before the delay, symbol k is centred on sample centres[k].
  // `waveform` needs modulation_padding entries of padding.
  void modulate(const Complex* symbols, const int* centres, int count, int derivative, int first,
                int samples, Pair<double>* waveform) const;

 private:
  friend class SampledWaveform;

  [[nodiscard]] int row_start(int derivative) const {
    return modulation_padding + derivative * (size_ + modulation_padding);
  }

  int upsampling_;
  int samples_before_centre_;
  int size_;
  int start_ = 0;
  std::vector<double> coefficients_;  // [power][sample]
  std::vector<double> samples_;       // [derivative][sample], with zeros around each row
};

// The same for the waveform of fixed symbols. Its cost does not grow with their number.
class SampledWaveform {
 public:
  // Before the delay, symbol k is centred on sample centres[k].
  SampledWaveform(SampledPulse pulse, const std::vector<Complex>& symbols,
                  const std::vector<int>& centres);

  // Returns the first sample that the waveform reaches at a delay in symbols, and their number.
  [[nodiscard]] int start(double delay) const;
  [[nodiscard]] int size() const { return size_; }

  // Writes `count` samples of the waveform, or of its derivative of the given order, from sample
  // `first` on. The waveform must reach all of them.
  void sample(double delay, int derivative, int first, int count, Complex* samples) const;

 private:
  int upsampling_;
  int first_;  // at a delay of 0
  int size_;
  int terms_;
  std::shared_ptr<const std::vector<Complex>> coefficients_;  // [power][sample]
};

// A pilot's pulse is truncated this many symbols from its centre, where it is under 2e-4 at any
// roll-off. The window's margin would be too short: truncating there biases the delay estimate by
// as much as the Cramér-Rao bound at 40 dB.
constexpr int pilot_reach = 64;

// Returns the pilots' pulse, truncated where it leaves the pilot window if that is nearer.
SampledPulse pilot_pulse(int pilots, const Receiver& receiver);

}  // namespace syncbound::detail
