// Waste-free sequential Monte Carlo (Dau and Chopin, arXiv:2011.02328). It stresses the link until
// packets often fail, then lifts the stress level by level. At each level, Markov chains start from
// packets that still fail, and every state that they visit is tried at the next level. The product
// of the levels' survival rates is the estimate.
#pragma once

#include "sampling/general/fade_mixture.hpp"
#include "sampling/simulator/simulator.hpp"

namespace syncbound::detail {

// Splits a packet's bound in two. The covered part is what a draw from `fades` can carry with a
// weighted term of at most the cap. The particles measure the rest, the excess.
struct Split {
  std::shared_ptr<const FadeMixture> fades;
  double s;
  double log_cap;

  // `log_ratio` is that of FadeMixture.
  [[nodiscard]] double log_excess(double log_error, double log_ratio) const {
    const double gap = log_cap + log_ratio - log_error;
    return gap < 0 ? log_error + std::log(-std::expm1(gap)) : -infinity;
  }
  [[nodiscard]] bool has_excess() const { return log_cap + std::log(fades->plain_share()) < 0; }
};

struct Level {
  Stresses stresses;
  ByGroup<double> steps;  // of each group's moves; 1 is as good as a fresh draw
};

using Schedule = std::vector<Level>;

struct Effort {
  int chains;
  int moves;  // of each, at each level

  static constexpr int results_a_chain = 2;
  [[nodiscard]] int results() const { return results_a_chain * chains; }  // a run's packets
};

struct ParticleRun {
  double log_excess = -infinity;
  double variance = 0;          // of that log, as the chains themselves tell it
  std::vector<Packet> packets;  // of equal weight; none if the run ended early
  std::int64_t evaluated = 0;
};

struct ParticleTask {
  Simulator& simulator;
  const PacketShape& shape;
  const Split& split;
  Effort effort;
  double log_floor;  // A mass under this hardly matters.
};

// A run that finds its own levels and steps, and so is a little biased.
ParticleRun plan_schedule(const ParticleTask& task, Random random, Schedule& schedule);

// An unbiased run. Under the floor it goes on only by chance, with its mass raised to match.
ParticleRun run_particles(const ParticleTask& task, const Schedule& schedule, Random random);

}  // namespace syncbound::detail
