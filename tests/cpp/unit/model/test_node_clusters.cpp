// Merging a grid's gain nodes keeps the moments on which a generating function depends.
#include <doctest/doctest.h>

#include <Eigen/Core>
#include <cmath>

#include "model/channel/node_clusters.hpp"

namespace {

using namespace syncbound::detail;

// The sums over the symbols of v·vᵀ, where v is 1 and then a node's coordinates.
Eigen::MatrixXd node_moments(const std::vector<GainNode>& nodes) {
  Eigen::MatrixXd sums = Eigen::MatrixXd::Zero(5, 5);
  for (const GainNode& node : nodes) {
    const Eigen::Vector<double, 5> v(1, node.estimate, node.gain.re, node.gain.im, node.noise);
    sums += node.symbols * v * v.transpose();
  }
  return sums;
}

std::vector<GainNode> merged_within(std::vector<GainNode> nodes, float reach) {
  NodeClusters().merge(nodes, [reach](const GainNode&) { return GainReach{reach, reach, reach}; });
  return nodes;
}

}  // namespace

TEST_CASE("merged nodes keep their symbols, means and covariances, and distant nodes stay") {
  for (const float twist : {0.0F, 1.0F}) {  // Without it, the covariance is singular.
    std::vector<GainNode> nodes;
    for (int k = 0; k < 201; ++k) {
      const float t = 0.1F * static_cast<float>(k);
      const float estimate = 2 + std::sin(t);
      nodes.push_back({1 + k % 3,
                       estimate,
                       {estimate + 0.3F * twist * std::cos(3 * t), 0.2F * twist * std::sin(7 * t)},
                       1 + 0.1F * estimate});
    }
    for (const float reach : {0.5F, 10.0F}) {
      const std::vector<GainNode> merged = merged_within(nodes, reach);
      CHECK(merged.size() < nodes.size() / 2);
      CHECK(node_moments(merged).isApprox(node_moments(nodes), 1e-5));
    }
    CHECK(merged_within(nodes, 1e-5F).size() == nodes.size());
  }
}
