#include "model/channel/node_clusters.hpp"

#include <algorithm>
#include <cmath>

#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

// A cluster extends this part of a run's reach to both sides of its first node. Its rule then moves
// a bound by under 0.01 dB.
constexpr float part_of_reach = 0.8F;
// A node is compared with at most so many clusters, which takes less time than it saves.
constexpr int most_compared_clusters = 512;

// The corners of a tetrahedron have the mean 0, and the identity as their covariance.
constexpr float corners[4][3] = {{1, 1, 1}, {1, -1, -1}, {-1, 1, -1}, {-1, -1, 1}};
// A rule has those, and a node at the mean for the symbols that do not divide among them.
constexpr int nodes_of_rule = 5;
// A coordinate follows from the earlier ones if they leave only this part of its mean square.
constexpr float least_free_part = 1e-4F;

}  // namespace

// Each OFDM symbol visits the clusters in about the order of their making, so the search starts at
// the last node's. The result is -1 if there is none.
int NodeClusters::cluster_near(const Point& point) const {
  const int count = length(clusters_);
  int k = memberships_.empty() ? 0 : memberships_.back();
  for (int left = std::min(count, most_compared_clusters); left > 0; --left, ++k) {
    if (k == count) k = 0;
    const Cluster& cluster = clusters_[k];
    const float re = point[1] - cluster.first[1];
    const float im = point[2] - cluster.first[2];
    const float excess =
        std::max({re * re + im * im - cluster.reach.mismatch * cluster.reach.mismatch,
                  std::abs(point[0] - cluster.first[0]) - cluster.reach.estimate,
                  std::abs(point[3] - cluster.first[3]) - cluster.reach.noise});
    if (excess <= 0) return k;
  }
  return -1;
}

// The covariance's Cholesky factor maps the corners to the nodes. The noise follows its regression
// on the other coordinates.
void NodeClusters::add_rule(const Cluster& cluster, std::vector<GainNode>& nodes) {
  const float share = 1 / static_cast<float>(cluster.symbols);
  std::array<Point, 3> axes{};
  for (int i = 0; i < 3; ++i) {
    Point column{};
    for (int j = i; j < 4; ++j) {
      column[j] = share * (cluster.products[i][j] - share * cluster.sums[i] * cluster.sums[j]);
      for (int k = 0; k < i; ++k) column[j] -= axes[k][i] * axes[k][j];
    }
    if (column[i] <= least_free_part * share * cluster.products[i][i]) continue;
    for (int j = i; j < 4; ++j) axes[i][j] = column[j] / std::sqrt(column[i]);
  }

  const auto add = [&](int symbols, const float* corner, float scale) {
    Point point{};
    for (int j = 0; j < 4; ++j) {
      point[j] = cluster.first[j] + share * cluster.sums[j];
      for (int i = 0; i < 3; ++i) point[j] += scale * corner[i] * axes[i][j];
    }
    nodes.push_back({symbols,
                     std::max(point[0], 0.0F),
                     {point[0] + point[1], point[2]},
                     std::max(point[3], 1.0F)});
  };
  const int each = cluster.symbols / 4;
  const float scale = 1 / std::sqrt(4 * static_cast<float>(each) * share);
  for (const auto& corner : corners) add(each, corner, scale);
  if (cluster.symbols > 4 * each) add(cluster.symbols - 4 * each, corners[0], 0);
}

void NodeClusters::merge(std::vector<GainNode>& nodes,
                         const std::function<GainReach(const GainNode&)>& reach) {
  clusters_.clear();
  memberships_.clear();
  for (const GainNode& node : nodes) {
    const Point point = {node.estimate, node.gain.re - node.estimate, node.gain.im, node.noise};
    int index = cluster_near(point);
    if (index < 0) {
      index = length(clusters_);
      const GainReach whole = reach(node);
      clusters_.push_back({point,
                           {part_of_reach * whole.estimate, part_of_reach * whole.mismatch,
                            part_of_reach * whole.noise}});
    }
    memberships_.push_back(index);
    Cluster& cluster = clusters_[index];
    ++cluster.nodes;
    cluster.symbols += node.symbols;
    for (int j = 0; j < 4; ++j) {
      const float weighted = static_cast<float>(node.symbols) * (point[j] - cluster.first[j]);
      cluster.sums[j] += weighted;
      for (int i = 0; i < 3; ++i)
        cluster.products[i][j] += weighted * (point[i] - cluster.first[i]);
    }
  }

  int kept = 0;
  for (int k = 0; k < length(nodes); ++k) {
    if (clusters_[memberships_[k]].nodes <= nodes_of_rule) nodes[kept++] = nodes[k];
  }
  nodes.resize(kept);
  for (const Cluster& cluster : clusters_) {
    if (cluster.nodes > nodes_of_rule) add_rule(cluster, nodes);
  }
}

}  // namespace syncbound::detail
