// A resource grid passes through the same gains many times: in each OFDM symbol, and again further
// along the band. This gathers the nodes that lie close together, and replaces each such cluster by
// a few nodes with the same means and covariances. The nodes then no longer follow the symbols'
// order, which matters only with intersymbol interference.
#pragma once

#include <array>
#include <functional>
#include <vector>

#include "model/channel/block_symbols.hpp"

namespace syncbound::detail {

// The symbols that share a quadrature rule may differ from the first of them by this much.
struct GainReach {
  float estimate;
  float mismatch;  // the gain minus the estimate
  float noise;
};

// This class has working memory, so each thread needs its own copy.
class NodeClusters {
 public:
  void merge(std::vector<GainNode>& nodes, const std::function<GainReach(const GainNode&)>& reach);

 private:
  // The coordinates are the estimate, the two parts of the mismatch, and the noise.
  using Point = std::array<float, 4>;

  struct Cluster {
    Point first;
    GainReach reach;
    int nodes = 0;
    int symbols = 0;
    // These are sums over the symbols, of their offsets from `first` and of the offsets' products.
    Point sums = {};
    std::array<Point, 3> products = {};
  };

  [[nodiscard]] int cluster_near(const Point& point) const;
  static void add_rule(const Cluster& cluster, std::vector<GainNode>& nodes);

  std::vector<Cluster> clusters_;
  std::vector<int> memberships_;  // [node]
};

}  // namespace syncbound::detail
