// Independent packets from the simulator, with their fades from a FadeMixture. They measure the
// covered part of a Split. With the link's own fades and no cap, that is plain Monte Carlo.
#pragma once

#include <memory>

#include "sampling/general/particles.hpp"
#include "sampling/measurement/source.hpp"
#include "support/per_worker.hpp"

namespace syncbound::detail {

// The simulators of one operating point.
struct Simulators {
  Simulators(const OperatingPoint& point, Workers& threads);

  // The task gets its thread's simulator, and may hold `packets` packets.
  void run(std::int64_t tasks, int packets,
           const std::function<void(std::int64_t task, Simulator& simulator, int worker)>& task);

  PacketShape shape;
  std::size_t bytes;  // of one simulator
  Workers& workers;
  PerWorker<Simulator> each;
};

// Some draws, which the simulator has yet to see.
struct SimulatedDraws {
  SimulatedDraws(const PacketShape& shape, const FadeMixture& fades, Random random, int count);

  // The batch that starts at packet `first`, weighted for the covered part.
  [[nodiscard]] WeightedBatch covered(const Split& split, const Simulator::Decoded& decoded,
                                      int first) const;

  std::vector<Packet> packets;
  std::vector<double> log_ratios;
};

Stratum stratum_of_draws(const std::shared_ptr<Simulators>& simulators, const Split& split,
                         const Random& random);

// The paper's Algorithm 2. `log_value` is a rough one.
Source plain_source(const OperatingPoint& point, double s, double log_value, const Random& random,
                    Workers& workers);

}  // namespace syncbound::detail
