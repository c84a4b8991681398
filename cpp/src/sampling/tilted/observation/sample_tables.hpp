// Computes and owns the tables of a SampleModel.
#pragma once

#include <vector>

#include "model/ambiguity.hpp"
#include "sampling/tilted/observation/group_model.hpp"

namespace syncbound::detail {

class SampleTables {
 public:
  // Sets `model.samples`, which then points into this object, and returns the symbol indices of the
  // data that reach the window. A `complete` window has every sample and the pulses' whole tails.
  // Otherwise it only has the samples that matter to the built-in synchronizer.
  std::vector<int> fill(const Link& link, const Ambiguity& ambiguity, bool complete,
                        GroupModel& model);

 private:
  void tabulate_pulse(const PulseShape& pulse, GroupModel& model);
  void tabulate_overlaps(const Ambiguity& ambiguity, GroupModel& model);
  void assign_slots(const Link& link, const Ambiguity& ambiguity, GroupModel& model);
  void map_to_window(const Link& link, const PulseShape& pulse, GroupModel& model);

  bool complete_ = false;
  int tail_ = 0;  // the symbols that a pulse keeps on each side of its centre
  std::vector<int> window_indices_;
  std::vector<SymbolPosition> pilot_positions_;
  std::vector<SymbolPosition> data_positions_;
  std::vector<float> pulse_;
  std::vector<Pair<float>> lag_sums_;
  std::vector<float> pulse_overlaps_;
};

}  // namespace syncbound::detail
