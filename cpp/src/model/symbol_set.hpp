// The kernels' view of an Alphabet. Plain data.
#pragma once

#include "support/lanes.hpp"

namespace syncbound::detail {

constexpr int max_points = 64;

struct PointList {
  const Pair<float>* at;
  int count;
};

// A Gaussian codebook has no points.
struct SymbolSet {
  int axes;  // 0 unless the points lie on a line or a square grid
  PointList points;
  PointList competitors;      // of a symbol: the levels of an axis, or with no axes the points
  PointList representatives;  // one of each orbit
};

}  // namespace syncbound::detail
