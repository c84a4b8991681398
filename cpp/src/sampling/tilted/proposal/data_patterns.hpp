// A fixed random sample of a block's data, drawn under the tilts towards one target. The plan for
// false locks uses it to estimate the target's Chernoff bound, and to choose among the tilts.
#pragma once

#include <array>
#include <vector>

#include "sampling/tilted/observation/group_tables.hpp"
#include "support/random.hpp"

namespace syncbound::detail {

// The noiseless correlations with the true template and with a competing template, at unit gain.
struct PatternCorrelations {
  Complex overlap;                  // the inner product of the two unit templates
  std::vector<Complex> truth;       // [pattern]
  std::vector<Complex> competitor;  // [pattern]
};

// The same number of patterns is drawn under each tilt.
struct DataPatterns {
  int count = 0;
  std::vector<double> ratios;  // [tilt][pattern]: the tilted density divided by the true density
  std::array<PatternCorrelations, 2> alignments;  // for two alignments of the two templates
};

// A target, with the tilts towards it. See data_tilts.hpp for the terms.
struct PatternTarget {
  double delay;                 // in symbols after the true delay
  double shift;                 // in cycles per symbol above the true CFO
  std::vector<Complex> values;  // at each of GroupTables::interfering_data, or 0
  std::vector<Complex> thetas;
  std::vector<double> log_normalisers;  // [tilt]
};

// `points` is the constellation, which is empty for Gaussian data.
DataPatterns draw_data_patterns(const GroupTables& tables, const std::vector<Complex>& points,
                                const PatternTarget& target, Random random);

}  // namespace syncbound::detail
