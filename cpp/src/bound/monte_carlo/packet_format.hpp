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

// Consecutive data symbols of a block that have one estimate, and one gain but for the rotation by
// the residual CFO.
struct BlockPart {
  Block block;
  int first;  // counted among the data symbols
  int count;
  double noise = 1;  // see GainNode
};

// Calls `use` with each part of a block. Unless the link is time-varying, there is only one.
template <class Use>
void for_each_part(const PacketFormat& format, const Block& block, Use use) {
  if (block.symbols == nullptr) {
    use(BlockPart{block, 0, format.symbols});
    return;
  }
  int first = 0;
  for (const GainNode& node : block.symbols->nodes) {
    use(BlockPart{{node.estimate, widen(node.gain), block.timing_error, 0, block.frequency},
                  first,
                  node.symbols,
                  node.noise});
    first += node.symbols;
  }
}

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
