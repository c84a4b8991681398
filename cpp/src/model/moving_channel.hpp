// The gain of every symbol of a block, on a channel that moves or is selective in frequency. At the
// time t and on the subcarrier m, it is
//
//   h = g * exp(j (2 pi frequency t + pi drift t^2 + phi(t) - 2 pi delay m)),
//
// where g is the fading and phi is the phase noise. The class draws no random numbers.
#pragma once

#include <memory>
#include <syncbound/link.hpp>
#include <vector>

#include "model/fading_modes.hpp"
#include "model/link.hpp"
#include "model/timing_phases.hpp"

namespace syncbound::detail {

// The transmitter's oscillator, relative to the receiver's. A block's antennas share it.
struct Oscillator {
  double frequency = 0;  // the carrier frequency offset (CFO) at symbol 0, in cycles per symbol
  double drift = 0;      // in cycles per symbol squared
  double phase_noise =
      0;  // the standard deviation of the phase's change over one symbol, in radians
  const float* normals = nullptr;  // one for each symbol period but the first, with phase noise
  double delay = 0;                // the timing offset of OFDM, in symbols
};

// This class has working memory, so each thread needs its own copy.
class MovingChannel {
 public:
  MovingChannel(const Link& link, std::shared_ptr<const FadingModes> modes);
  explicit MovingChannel(const Link& link)
      : MovingChannel(link, std::make_shared<FadingModes>(link)) {}

  // The fading of one block at one antenna takes a pair of normals for each mode.
  [[nodiscard]] int modes() const { return length(weights_); }

  // Starts a block.
  void set_oscillator(const Oscillator& oscillator);

  // Writes the gains at one of the block's antennas. Without fading, `normals` may be null.
  void write_gains(const float* normals, SplitRows<float> gains);

 private:
  void write_grid(SplitRows<float> gains);

  std::shared_ptr<const FadingModes> modes_;
  bool is_grid_;
  int periods_;
  double spacing_;
  Fading fading_;
  std::vector<float> shapes_;  // [mode in time][symbol period], with padded rows
  std::vector<Pair<float>> weights_;
  std::vector<float> cycles_;  // the oscillator's phase in each symbol period
  ComplexRows rotations_;
  TimingPhases timing_phases_;
  std::vector<Pair<float>> amplitudes_;  // [OFDM symbol][component]
};

}  // namespace syncbound::detail
