// The pulse shape of a symbol, at unit energy. Time is in symbols.
//
// There are two families. The rectangle is limited in time, and has closed forms of its own in the
// window, the synchronizer and the decoder. Every other pulse is band-limited, and the other stages
// know it only through this class.
#pragma once

#include <syncbound/synchronize.hpp>
#include <utility>

namespace syncbound::detail {

class PulseShape {
 public:
  explicit PulseShape(const Link& link) : kind_(link.pulse), roll_off_(link.roll_off) {}
  explicit PulseShape(const Receiver& receiver)
      : kind_(receiver.pulse), roll_off_(receiver.roll_off) {}

  // Refuses an unknown pulse, a roll-off out of range, and too few samples per symbol.
  void check(int upsampling) const;

  [[nodiscard]] bool band_limited() const { return kind_ != Pulse::rect; }

  // The excess bandwidth and the one-sided bandwidth of a band-limited pulse, in cycles per symbol.
  [[nodiscard]] double roll_off() const { return roll_off_; }
  [[nodiscard]] double bandwidth() const { return (1 + roll_off_) / 2; }

  // The rectangle lasts from 0 to 1, and a band-limited pulse is centred on 0.
  [[nodiscard]] double at(double time) const;

  // Returns sample `index` of the pulse after a delay of `fraction` of a sample, from 0 to 1. A
  // sample of the rectangle is its mean over the sample interval.
  [[nodiscard]] double sample(int index, double fraction, int upsampling) const;

  // Returns the first and the last index of those samples, for a pulse that is cut `reach` symbols
  // from its centre.
  [[nodiscard]] std::pair<int, int> sample_range(int reach, int upsampling) const;

  // Returns the matched filter's output, which is a triangle or a raised cosine.
  [[nodiscard]] double autocorrelation(double lag) const;

  // Writes that output at `first_lag` and at each further whole symbol. Only a band-limited pulse's
  // filter may be tuned `mistuning` cycles per symbol away from the signal. Its output is then real
  // if the phase is taken halfway between the pulse and the filter.
  void filter_outputs(double first_lag, double mistuning, View<double> outputs) const;

  // Returns the sum of the squared autocorrelation at `lag` and at every whole number of symbols
  // from there. That is the total power of a symbol and its intersymbol interference (ISI).
  [[nodiscard]] double sampled_power(double lag) const;

  // Returns the integral of t^2 times the product of two band-limited pulses that are `lag` symbols
  // apart, with t counted from halfway between them.
  [[nodiscard]] double second_moment(int lag) const;

  // Returns how many symbols on either side, beyond the nearest two, cause ISI that matters.
  [[nodiscard]] int isi_tail() const;

  // Returns how many symbols a pilot window extends before its first pilot and after its last.
  [[nodiscard]] int margin() const;

 private:
  Pulse kind_;
  double roll_off_;
};

}  // namespace syncbound::detail
