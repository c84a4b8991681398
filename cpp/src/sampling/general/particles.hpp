// One run of waste-free sequential Monte Carlo (SMC; Dau and Chopin, arXiv:2011.02328), which
// measures the excess of a BoundSplit. A run tempers the link until packets often fail, and then
// removes the tempering level by level. At each level, Markov chains start from the packets that
// still fail, and every state that they visit is tried at the next level. The estimate is the
// product of the levels' survival rates, and the product so far is called the run's mass.
#pragma once

#include "sampling/general/bound_split.hpp"
#include "sampling/simulator/simulator.hpp"

namespace syncbound::detail {

struct Level {
  TemperingDb tempering;
  ByGroup<double> steps;  // the step size of each group's moves; see move_packet()
};

// The levels of a run. The last level has no tempering.
using Schedule = std::vector<Level>;

struct RunEffort {
  int chains;
  int moves;  // per chain and level

  static constexpr int results_per_chain = 2;
  // A chain keeps its state, a proposal, a survivor and its results in memory.
  static constexpr int stored_packets_per_chain = 3 + results_per_chain;

  [[nodiscard]] int results() const { return results_per_chain * chains; }
  [[nodiscard]] int stored_packets() const { return stored_packets_per_chain * chains; }
};

struct ParticleTask {
  Simulator& simulator;
  const PacketShape& shape;
  const BoundSplit& split;
  RunEffort effort;
  double log_negligible;  // A mass below this hardly matters to the caller.
};

struct ParticleRun {
  double log_excess = -infinity;
  double variance = 0;          // of log_excess, estimated from the differences between the chains
  std::vector<Packet> packets;  // failures of equal weight, or none if the run ended early
  std::int64_t evaluated = 0;
};

// Makes a run that chooses its own levels and step sizes, and stores them in `schedule`. Those
// choices make the run slightly biased. It stops once its mass is negligible.
ParticleRun plan_schedule(const ParticleTask& task, Random random, Schedule& schedule);

// Makes an unbiased run. Once its mass is negligible, the run continues only at random, with the
// mass raised to match (Russian roulette).
ParticleRun run_particles(const ParticleTask& task, const Schedule& schedule, Random random);

}  // namespace syncbound::detail
