// The decoder's side of the Monte Carlo method. It holds the samples of batch_size transmissions of
// one packet, and evaluates the mismatched metric (the scaled nearest-neighbour metric) on them.
#pragma once

#include <vector>

#include "bound/monte_carlo/kernel.hpp"
#include "bound/monte_carlo/packet_format.hpp"
#include "model/channel/batch.hpp"
#include "support/workers.hpp"

namespace syncbound::detail {

class ReceivedBlocks {
 public:
  explicit ReceivedBlocks(Workers& workers) : workers_(&workers) {}

  // Forgets all blocks, and makes room for `count` new ones.
  void reset(const PacketFormat& format, std::size_t count);
  // Adds a block, and returns the array that the caller must fill with its samples.
  SampleLanes* add(const PacketFormat& format, const Block& block);

  // Returns the information density J(s) of each transmission.
  [[nodiscard]] Lanes<double> information(const PacketFormat& format, double s) const;

  // Returns the log of each transmission's pairwise error probability. That is the probability that
  // a random competing codeword is at least as near to the samples as the sent codeword. The search
  // for each transmission's saddlepoint starts at `s`.
  Lanes<double> log_pairwise_errors(const PacketFormat& format, double s,
                                    RandomLanes& random) const;

 private:
  // The arrays behind InformationSums.
  struct Sums {
    Lanes<double> value{};
    Lanes<double> slope{};
    Lanes<double> curvature{};
    Lanes<double> symbol_errors{};
  };

  struct Part {
    float estimate;
    int count;
  };

  [[nodiscard]] Sums sums_at(const PacketFormat& format, const Lanes<float>& s) const;
  Lanes<double> log_drawn_factors(const PacketFormat& format, const Lanes<float>& s,
                                  RandomLanes& random) const;

  Workers* workers_;
  std::vector<SampleLanes> samples_;  // [block][symbol]
  std::vector<Part> parts_;           // They cover the samples in their order.
  int blocks_ = 0;
};

}  // namespace syncbound::detail
