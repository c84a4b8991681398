// The tables behind a SampleModel and a FrequencyModel.
#pragma once

#include <vector>

#include "model/ambiguity.hpp"
#include "sampling/tilted/observation/kernel.hpp"

namespace syncbound::detail {

class SampleTables {
 public:
  // Sets those two parts of `model`, which then point into the tables, and `model.positions`. A
  // `whole` window has every sample and the pulses' tails, as a user's synchronizer may use them
  // all. Returns the places of the data that reach it.
  std::vector<int> fill(const Link& link, const Ambiguity& ambiguity, bool whole,
                        GroupModel& model);

 private:
  void tabulate_pulse(const Ambiguity& ambiguity, int tail, GroupModel& model);
  void lay_out(const Link& link, const Ambiguity& ambiguity, int tail, bool whole,
               GroupModel& model);
  void plan_rows(const Link& link, const Ambiguity& ambiguity, GroupModel& model);

  std::vector<int> outputs_;
  std::vector<Symbol> pilot_symbols_;
  std::vector<Symbol> data_symbols_;
  std::vector<float> pulse_;
  std::vector<Pair<float>> lag_sums_;
  std::vector<float> pulse_overlaps_;
  std::vector<float> lobes_;
};

}  // namespace syncbound::detail
