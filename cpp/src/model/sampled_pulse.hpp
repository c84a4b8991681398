// The root-raised cosine's samples at any delay, and their derivatives in it. Each sample is a
// polynomial in the delay's fraction of a sample (Farrow's structure), so that a new delay needs
// no sine.
#pragma once

#include <vector>

#include "model/kernel.hpp"
#include "model/pulse.hpp"

namespace syncbound::detail {

class SampledPulse {
 public:
  // The pulse is cut `reach` symbols from its centre.
  SampledPulse(PulseShape shape, int upsampling, int reach);

  // Samples it for a delay in symbols, with that many derivatives, at most 2.
  void set_delay(double delay, int derivatives = 0);

  // The first of its samples, counted from where an undelayed pulse has its centre.
  [[nodiscard]] int start() const { return start_; }
  [[nodiscard]] int size() const { return size_; }

  // Symbols whose undelayed centres are at those samples. Sample i of the modulation is sample
  // i + start() of the waveform.
  [[nodiscard]] Modulation carrying(const Complex* symbols, const int* centres, int count,
                                    int derivative = 0) const;

 private:
  int upsampling_;
  int half_;  // the samples before the centre
  int size_;
  int start_ = 0;
  std::vector<double> coefficients_;  // [power][sample]
  std::vector<double> samples_;       // [derivative][sample], with zeros around each row
};

// A pilot's pulse is cut this many symbols from its centre, where it is under 2e-4 at any roll-off.
// The margin would not do: cut there, its tails bias the delay by the bound's size at 40 dB.
constexpr int pilot_reach = 64;

// The reach that a window needs for its pilots, which are `span` places from first to last.
int pilot_reach_in_window(PulseShape shape, int span, double max_delay);

}  // namespace syncbound::detail
