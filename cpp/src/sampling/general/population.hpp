// The Markov chains of one run of sequential Monte Carlo (SMC), and the operations that take them
// from one level of tempering to the next. particles.cpp puts these operations in order.
#pragma once

#include "sampling/general/particles.hpp"

namespace syncbound::detail {

// A particle's score is the log of its excess (see BoundSplit) on the tempered link. At each level,
// the chains sample packets in proportion to that excess.
class Population {
 public:
  struct Particle {
    Packet packet;
    double log_ratio = 0;          // DrawMixture::log_ratio of the packet
    double log_score = -infinity;  // at the particle's current level
  };

  Population(const ParticleTask& task, Random random);

  // These two pick the survivors for a level, and return the log of the survival rate. The first
  // takes them from independent draws. The second runs the chains at `level`, and tries every state
  // that they visit at the next level. With `adapt`, it also tunes the level's step sizes.
  double start(const TemperingDb& first);
  double advance(Level& level, const TemperingDb& next, bool adapt);

  // Restarts the chains from the survivors. Until this call, advance() can be tried again.
  void take_survivors();

  // advance() limits the weight of a packet that gets worse when tempering is removed. This returns
  // the log of the part of the current level's mass that the limited weights account for.
  double log_bridged_part(const TemperingDb& previous);

  // Runs the chains at the last level, and returns RunEffort::results_per_chain states of each.
  std::vector<Packet> collect_results(Level& level, bool adapt);

  // Draws particles from the link's own distribution.
  std::vector<Particle> draw_independent(int count);
  std::vector<double> log_scores(const std::vector<Particle>& particles,
                                 const TemperingDb& tempering);
  double uniform() { return source_.uniform(); }

  // The variance of the log of the product of the survival rates so far, estimated from the
  // differences between the chains.
  [[nodiscard]] double variance() const { return variance_; }
  [[nodiscard]] std::int64_t evaluated() const { return evaluated_; }

 private:
  std::vector<double> log_errors(const std::vector<Particle>& particles,
                                 const std::vector<int>& indices, const TemperingDb& tempering);
  std::vector<double> log_scores(const std::vector<Particle>& particles,
                                 const std::vector<int>& indices, const TemperingDb& tempering);
  std::vector<int> move_chains(Level& level, bool adapt);
  void begin_level();
  void offer_states(const std::vector<double>& next_scores, const std::vector<double>& log_weights);
  double end_level(int offers);

  const ParticleTask& task_;
  NormalSource source_;
  std::vector<NormalGroup> move_cycle_;
  std::size_t moves_made_ = 0;
  std::int64_t evaluated_ = 0;
  double variance_ = 0;

  std::vector<Particle> chains_;
  std::vector<Particle> proposals_;
  std::vector<const Packet*> packets_;  // the simulator's input

  // The state of the level whose survivors are being picked.
  std::vector<Particle> survivors_;
  std::vector<double> log_chain_weights_;  // the sum of the weights that each chain has offered
  double log_total_weight_ = 0;
  double level_variance_ = 0;  // of the log of the survival rate
};

}  // namespace syncbound::detail
