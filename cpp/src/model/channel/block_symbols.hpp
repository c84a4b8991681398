// What the decoder faces in a block whose gain, or whose gain estimate, changes from symbol to
// symbol. The antennas are combined and the estimates are real, as in Block.
#pragma once

#include <vector>

#include "simd/complex_rows.hpp"

namespace syncbound::detail {

// Data symbols that are taken to have the same gain and estimate.
struct GainNode {
  int symbols;
  float estimate;
  Pair<float> gain;
  float noise = 1;  // the variance of the noise, with any inter-carrier interference
};

// A block has either nodes or samples.
struct BlockSymbols {
  // A generating function needs only the gains. On a single carrier, the nodes cover the data
  // symbols in their order.
  std::vector<GainNode> nodes;

  // Where the data and the noise have been drawn, these hold them for every symbol index, in noise
  // of unit variance. A pilot has an estimate of 0, and so adds no information.
  enum Row { sent, received, rows };
  std::vector<float> estimates;
  ComplexRows samples;

  [[nodiscard]] bool empty() const { return nodes.empty() && estimates.empty(); }
  void clear() {
    nodes.clear();
    estimates.clear();
  }
};

}  // namespace syncbound::detail
