// The gain of every symbol of a block, on a channel that moves:
//
//   h[k] = g[k] * exp(j (2 pi frequency k + pi drift k^2 + phi[k])),
//
// where g is the fading and phi is the phase noise. The class draws no random numbers.
#pragma once

#include <syncbound/link.hpp>
#include <vector>

#include "model/link.hpp"
#include "simd/complex_rows.hpp"

namespace syncbound::detail {

// The transmitter's oscillator, relative to the receiver's. A block's antennas share it.
struct Oscillator {
  double frequency = 0;    // the carrier frequency offset (CFO) at symbol 0, in cycles per symbol
  double drift = 0;        // in cycles per symbol squared
  double phase_noise = 0;  // the standard deviation of the phase's steps, in radians
  const float* normals = nullptr;  // one for each step, unless `phase_noise` is 0
};

// This class has working memory, so each thread needs its own copy.
class MovingChannel {
 public:
  explicit MovingChannel(const Link& link);

  // The fading of one block at one antenna takes a pair of normals for each mode.
  [[nodiscard]] int modes() const { return length(weights_); }

  // Starts a block.
  void set_oscillator(const Oscillator& oscillator);

  // Writes the gains at one of the block's antennas. Without fading, `normals` may be null.
  void write_gains(const float* normals, SplitRows<float> gains);

 private:
  int symbols_;
  Fading fading_;
  std::vector<float> shapes_;  // [mode][symbol], with padded rows
  std::vector<Pair<float>> weights_;
  std::vector<float> cycles_;  // the oscillator's phase at each symbol
  ComplexRows rotations_;
};

}  // namespace syncbound::detail
