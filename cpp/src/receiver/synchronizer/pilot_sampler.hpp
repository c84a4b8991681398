// Takes one sample for each pilot from a window, at a given delay. The sample is v^H y / |v|^2,
// where y is the window and v is the window of one unit symbol at the pilot's index and that delay.
#pragma once

#include <optional>
#include <vector>

#include "model/sampled_pulse.hpp"

namespace syncbound::detail {

// This class has working memory, so each thread needs its own copy.
class PilotSampler {
 public:
  explicit PilotSampler(const Link& link);

  // The delay is in symbols, and may lie outside the window. A pilot that the window then does not
  // hold at all gives the sample 0.
  void set_delay(double delay);

  // Returns the energy of a symbol's pulse at that delay.
  [[nodiscard]] double energy() const { return energy_; }

  void sample(const Complex* window, Complex* samples) const;

 private:
  [[nodiscard]] Complex truncated_sample(const Complex* window, int position) const;

  PulseShape shape_;
  int upsampling_;
  int window_;
  std::vector<int> positions_;
  std::optional<SampledPulse> band_limited_;

  std::optional<double> delay_;
  int start_ = 0;                   // of the pulse, from a pilot's position
  std::vector<Pair<double>> taps_;  // Each of the pulse's samples, over its energy, stands twice.
  double energy_ = 0;
};

}  // namespace syncbound::detail
