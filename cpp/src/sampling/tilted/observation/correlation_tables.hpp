// The tables behind a CorrelationModel.
#pragma once

#include <vector>

#include "model/ambiguity.hpp"
#include "sampling/tilted/observation/kernel.hpp"

namespace syncbound::detail {

class CorrelationTables {
 public:
  // Sets `model.correlations`, which then points into the tables, and `model.positions`.
  void fill(const Ambiguity& ambiguity, GroupModel& model);

 private:
  void factor_noise(const Ambiguity& ambiguity, GroupModel& model);

  std::vector<Pair<float>> autocorrelation_;
  std::vector<Pair<float>> symbol_overlaps_;
  std::vector<Pair<float>> step_factor_;
  std::vector<Pair<float>> anchor_factor_;
};

}  // namespace syncbound::detail
