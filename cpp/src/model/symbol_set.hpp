// The kernels' view of an Alphabet. This header is shared with kernels, so it holds plain data
// only.
#pragma once

#include "support/lanes.hpp"

namespace syncbound::detail {

constexpr int max_points = 64;

struct PointList {
  const Pair<float>* at;
  int count;
};

// All three lists are empty for a Gaussian codebook.
struct SymbolSet {
  int axes;  // 1 for points on the real axis, 2 for a square grid, and 0 otherwise
  PointList points;
  // What the decoder compares a symbol with: the levels of one axis, or all points if `axes` is 0.
  PointList competitors;
  PointList representatives;  // one point of each orbit of the rotational symmetry
};

}  // namespace syncbound::detail
