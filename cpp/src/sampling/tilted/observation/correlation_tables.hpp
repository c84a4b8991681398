// Computes and owns the tables of a CorrelationModel.
#pragma once

#include <vector>

#include "model/ambiguity.hpp"
#include "sampling/tilted/observation/group_model.hpp"

namespace syncbound::detail {

class CorrelationTables {
 public:
  // Sets `model.correlation_count` and `model.correlations`, which then points into this object.
  void fill(const Ambiguity& ambiguity, GroupModel& model);

 private:
  void factor_noise(const Ambiguity& ambiguity, GroupModel& model);

  std::vector<Pair<float>> autocorrelation_;
  std::vector<Pair<float>> symbol_autocorrelation_;
  std::vector<Pair<float>> step_factor_;
  std::vector<Pair<float>> anchor_factor_;
};

}  // namespace syncbound::detail
