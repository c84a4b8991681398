// What the parts of the Monte Carlo method share: the description of the packet that they simulate,
// and the way in which they call the kernels.
#pragma once

#include <algorithm>

#include "model/alphabet.hpp"
#include "model/channel/block_channel.hpp"

namespace syncbound::detail {

struct PacketFormat {
  const Alphabet& alphabet;
  const BlockChannel& channel;
  int blocks;        // This includes the blocks that are erased.
  int symbols;       // The data symbols in one block.
  double threshold;  // The payload T, in nats.
};

// What the saddlepoint approximation says about a packet. It only steers the importance sampling,
// so its errors cause no bias.
struct SaddleGuide {
  double s;
  double zeta;
  double log_error;
};

// A kernel gets at most this many symbols between two polls for cancellation.
constexpr int symbols_per_poll = 256;

// Converts a number for the kernels, and limits it so that s times its square still fits a float.
inline float to_kernel_float(double x) {
  constexpr double largest = 1e12;
  return static_cast<float>(std::clamp(x, -largest, largest));
}
inline Pair<float> to_kernel_float(Complex z) {
  return {to_kernel_float(z.real()), to_kernel_float(z.imag())};
}

}  // namespace syncbound::detail
