// A Design is everything that the tilted sampler learns from its trial runs: how to draw packets so
// that failures are common, and the best s.
#pragma once

#include <bitset>
#include <vector>

#include "sampling/tilted/proposal/proposal.hpp"
#include "sampling/tilted/resampling/kernel.hpp"

namespace syncbound::detail {

using ComponentSet = std::bitset<component_count>;

constexpr double initial_exploration = 0.5;

// The values given here are only a start for the first trial run.
struct Design {
  Proposal proposal{};
  PoolTilts pool_tilts{};
  double s = 0.5;
  double pool_zeta = 0.5;     // the argument at which a pool evaluates its blocks' cumulants
  double failure_zeta = 0.3;  // the saddlepoint of a typical failed packet
  // The extra weight of each component that searches for failure modes. Every trial run halves it.
  double exploration = initial_exploration;
  double log_value = -10;      // the log of the last trial run's estimate
  double failure_energy = 10;  // the received pilot energy in a typical failed group, over N0
  // For each DataTarget, the weight of the failures whose data resembled it.
  std::vector<double> target_failures;
  // These components get no weight. The benchmarks and the tests of the cross-check set this.
  ComponentSet left_out;
};

}  // namespace syncbound::detail
