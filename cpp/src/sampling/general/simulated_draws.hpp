// Independent packets from the simulator, drawn from a DrawMixture. They
// measure the covered part of a BoundSplit.
#pragma once

#include <memory>

#include "sampling/general/bound_split.hpp"
#include "sampling/measurement/source.hpp"
#include "sampling/simulator/simulator_pool.hpp"

namespace syncbound::detail {

// Draws `count` packets and simulates them. The simulator must not run again while this is in use.
class SimulatedDraws {
 public:
  SimulatedDraws(Simulator& simulator, const PacketShape& shape, const BoundSplit& split,
                 Random random, int count);

  [[nodiscard]] const Packet& packet(int index) const { return packets_[index]; }

  // Returns batch number `batch`, with weights that make its terms estimate the covered part.
  [[nodiscard]] WeightedBatch weighted(int batch) const;
  [[nodiscard]] const Scores& scores(int batch) const { return (*decoded_)[batch].scores; }

 private:
  const BoundSplit* split_;
  std::vector<Packet> packets_;
  std::vector<double> log_ratios_;
  const std::vector<Simulator::Decoded>* decoded_;
};

// Returns a measurement's stratum for the covered part. Each replicate is one batch of draws.
Stratum stratum_of_draws(const std::shared_ptr<SimulatorPool>& simulators, const BoundSplit& split,
                         const Random& random);

}  // namespace syncbound::detail
