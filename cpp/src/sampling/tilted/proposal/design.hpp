// What adaptation learns: how to draw packets so that failures are common, and the best s.
#pragma once

#include <bitset>
#include <vector>

#include "sampling/tilted/proposal/kernel.hpp"

namespace syncbound::detail {

using ComponentSet = std::bitset<component_count>;

// The extra weight of each component that searches for ways of failing; every trial halves it.
constexpr double first_exploration = 0.5;

// The values given here only start the first trial.
struct Design {
  Proposal proposal{};
  PoolTilts tilts{};
  double s = 0.5;
  double zeta = 0.5;   // at which a pool takes its blocks' cumulants
  double guess = 0.3;  // the saddlepoint of a typical failure
  double exploration = first_exploration;
  double log_value = -10;        // the last rough estimate
  double strength = 10;          // the pilots' received energy in a typical failing group
  std::vector<double> imitated;  // the weight of the failures whose data resembled each target
  ComponentSet left_out;         // for the yardstick, and the tests of the cross-check
};

}  // namespace syncbound::detail
