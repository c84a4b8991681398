// A measurement draws replicates from a source, in stages of growing size, until the error bar
// meets a goal. It never discards a replicate that it has counted.
#pragma once

#include "sampling/measurement/convergence.hpp"
#include "sampling/measurement/refinement.hpp"
#include "support/per_worker.hpp"

namespace syncbound::detail {

class Measurement {
 public:
  Measurement(const OperatingPoint& point, Source source, Goal goal, const Random& random,
              Workers& workers);

  // Draws until the measurement ends or the time runs out, and then returns true. It pauses and
  // returns false if the remaining packets would cost more than `pause_above_cost`. Another call
  // resumes it.
  bool run(double pause_above_cost = infinity);

  // The estimate in the diagnosis has no link yet, and has not been cross-checked.
  [[nodiscard]] const Diagnosis& diagnosis() const { return diagnosis_; }
  [[nodiscard]] const Source& source() const { return source_; }
  [[nodiscard]] const std::vector<RunningSums>& sums() const { return sums_; }  // [stratum]

  // The predicted number of further packets that the goal needs, and whether the goal allows them.
  [[nodiscard]] double packets_needed() const;
  [[nodiscard]] bool can_finish() const {
    return evaluated() + packets_needed() <= static_cast<double>(goal_.allowed());
  }

  // Costs are in modelled nanoseconds.
  [[nodiscard]] double cost_so_far() const { return evaluated() * source_.packet_cost; }
  [[nodiscard]] double remaining_cost() const { return packets_needed() * source_.packet_cost; }

  // Returns whether the measurement stops early, as Goal::search_target allows.
  [[nodiscard]] bool is_preliminary() const;

 private:
  [[nodiscard]] double evaluated() const;
  [[nodiscard]] double packets_left() const;
  [[nodiscard]] bool has_ended() const;
  void adapt_to_outlier();
  [[nodiscard]] std::vector<double> plan_stage() const;
  [[nodiscard]] double growth_of(int stratum) const;
  void extend(int stratum, double packets);
  void draw_tasks(int stratum, std::vector<Replicates> tasks);
  void tally(const WeightedBatch& batch, const Scores& scores, int lanes, int worker, int stratum,
             ReplicateSums& replicate);

  Source source_;
  Goal goal_;
  Random random_;
  Workers* workers_;
  std::optional<Refinement> refinement_;
  std::optional<PerWorker<Scorer>> full_scorers_;  // for the refinement
  std::vector<RunningSums> sums_;
  Diagnosis diagnosis_;
  int adaptations_ = 0;
  bool just_adapted_ = false;
};

}  // namespace syncbound::detail
