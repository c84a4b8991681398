// Draws from a source, in stages, until the error bar meets a goal. Nothing that it has drawn is
// ever thrown away.
#pragma once

#include "sampling/measurement/refinement.hpp"
#include "support/per_worker.hpp"

namespace syncbound::detail {

class Measurement {
 public:
  Measurement(const OperatingPoint& point, Source source, Goal goal, const Random& random,
              Workers& workers);

  // Returns whether it has ended, as it also does at the time limit. It pauses instead once the
  // rest would take more than `patience` nanoseconds, and can then be run again.
  bool run(double patience = infinity);

  // It has no link yet, and has not been checked.
  [[nodiscard]] const Diagnosis& diagnosis() const { return diagnosis_; }
  [[nodiscard]] const Source& source() const { return source_; }
  [[nodiscard]] const std::vector<RunningSums>& sums() const { return sums_; }
  [[nodiscard]] double cost_so_far() const { return evaluated() * source_.packet_cost; }
  [[nodiscard]] double packets_needed() const;  // beyond those so far
  [[nodiscard]] double cost_of_rest() const { return packets_needed() * source_.packet_cost; }
  [[nodiscard]] bool has_scouted() const;  // whether it stops early, for Goal::scouts_for
  [[nodiscard]] bool can_finish() const {
    return evaluated() + packets_needed() <= static_cast<double>(goal_.allowed());
  }

 private:
  [[nodiscard]] double evaluated() const;
  [[nodiscard]] bool has_ended() const;
  [[nodiscard]] std::vector<double> next_stage() const;
  void learn_if_surprised();
  void extend(int stratum, double packets);
  void tally(const WeightedBatch& batch, const Scores& scores, int lanes, int worker, int stratum,
             UnitSums& unit);

  Source source_;
  Goal goal_;
  Random random_;
  Workers* workers_;
  std::optional<Refinement> refinement_;
  std::optional<PerWorker<Scorer>> full_scorers_;
  std::vector<RunningSums> sums_;
  Diagnosis diagnosis_;
  int lessons_ = 0;
  bool just_learned_ = false;
};

}  // namespace syncbound::detail
