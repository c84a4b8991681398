// The templates that a block's data can imitate, the tilts that pull them there, and a fixed sample
// of the data under each tilt. None of it depends on the SNR.
#pragma once

#include <Eigen/Core>
#include <array>
#include <vector>

#include "sampling/tilted/observation/group_tables.hpp"
#include "sampling/tilted/proposal/kernel.hpp"

namespace syncbound::detail {

// For each pattern of data, the noiseless correlations with the true template and with a rival, at
// one placing of the two.
struct Contest {
  Complex overlap;  // of the two templates
  Eigen::ArrayXcd truth;
  Eigen::ArrayXcd competitor;
};

// Data patterns for one target, drawn equally from each tilt.
struct Patterns {
  Eigen::MatrixXd ratios;  // [pattern][tilt]: its density over the plain one
  std::array<Contest, 2> contests;
};

// Empty if there are no data in the window.
struct DataTargets {
  explicit DataTargets(const GroupTables& tables);

  std::vector<DataTarget> targets;
  std::vector<Face> faces;
  std::vector<Pair<float>> pulls;
  std::vector<float> log_norms;  // [target][tilt]
  // By target. One with no patterns is planned like the one before it.
  std::vector<Patterns> patterns;
};

}  // namespace syncbound::detail
