// Sizes the runs of sequential Monte Carlo (SMC), and turns their results into weighted packets, so
// that trial runs and measurements can treat them like any other draws.
#pragma once

#include "sampling/general/particles.hpp"
#include "sampling/measurement/source.hpp"
#include "sampling/simulator/simulator_pool.hpp"

namespace syncbound::detail {

// A measurement has at least this many runs.
constexpr int least_excess_runs = 16;

// Returns whether the packets of the smallest possible run fit in memory.
bool run_fits_in_memory(const PacketShape& shape);

// `run_size` is a power of 2, and gives the run's work as a multiple of the smallest run's.
RunEffort effort_of(const PacketShape& shape, int run_size);

// The most packets that a run of size 1 can evaluate on this schedule.
int smallest_run_packets(const PacketShape& shape, const Schedule& schedule);

// Simulates a run's final packets, and passes each batch to `use`. The batches are weighted so that
// their terms add up to the run's estimate times exp(log_factor).
void for_each_result_batch(
    const ParticleRun& run, Simulator& simulator, double s, double log_factor,
    const std::function<void(const WeightedBatch& batch, const Scores& scores, int lanes)>& use);

// The runs of one measurement. Each depends only on its index, so it can be repeated.
struct ExcessRuns {
  ParticleRun run(Simulator& simulator, std::int64_t index) const;

  // Returns the stratum for the excess, in which each replicate is one run.
  [[nodiscard]] Stratum stratum() const;

  std::shared_ptr<SimulatorPool> simulators;
  BoundSplit split;
  Schedule schedule;
  double log_value;        // the rough value
  double negligible_part;  // A mass below this part of the rough value hardly matters.
  // With this, the first runs only search for failures that the draws miss, and are all of the
  // smallest size.
  bool expects_little;
  Random random;
};

}  // namespace syncbound::detail
