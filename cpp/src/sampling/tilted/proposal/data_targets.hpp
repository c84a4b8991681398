// Lists the templates that a block's data can imitate, and the tilts towards them. See
// data_tilts.hpp for the terms. None of this depends on the SNR.
#pragma once

#include <vector>

#include "sampling/tilted/proposal/data_patterns.hpp"
#include "sampling/tilted/proposal/data_tilts.hpp"

namespace syncbound::detail {

// Everything is empty if no data reach the pilot window.
struct DataTargets {
  explicit DataTargets(const GroupTables& tables);

  std::vector<DataTarget> targets;
  std::vector<TargetSymbol> symbols;
  std::vector<Pair<float>> thetas;     // [tilt]
  std::vector<float> log_normalisers;  // [target][tilt]
  // A distant target has no patterns, and takes the plan of the target before it.
  std::vector<DataPatterns> patterns;  // [target]
};

}  // namespace syncbound::detail
