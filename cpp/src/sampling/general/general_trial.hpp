// A trial run of the general sampler. It has independent draws for the covered part of the bound,
// followed by the final packets of a few runs of sequential Monte Carlo (SMC) for the excess.
#pragma once

#include "sampling/general/particles.hpp"
#include "sampling/measurement/trial.hpp"
#include "sampling/simulator/simulator_pool.hpp"

namespace syncbound::detail {

struct GeneralTrial : Trial {
  using Trial::Trial;

  struct Run {
    int first;  // The run's packets have the indices from `first` up to, but not including, `end`.
    int end;
    double variance;  // see ParticleRun
    double evaluated;
  };

  int draws = 0;
  std::vector<Run> runs;
  std::vector<PacketSummary> summaries;  // [packet]
  double excess_share = 0;               // of the value, which the SMC runs found

  // A measurement would need about this many packets, divided by the square of its rtol.
  double work = 0;
};

struct TrialPlan {
  int draws;
  int runs;
  int run_size = 1;  // see effort_of()
  // If set, each SMC run plans its own schedule, and the longest one replaces the given schedule.
  bool plans_schedule = false;
};

// The trial has no SMC runs if the split has no excess. See ParticleTask for `log_negligible`.
GeneralTrial run_general_trial(SimulatorPool& simulators, const BoundSplit& split,
                               const TrialPlan& plan, double log_negligible, Schedule& schedule,
                               const Random& random);

}  // namespace syncbound::detail
