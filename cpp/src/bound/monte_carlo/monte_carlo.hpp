// The RCUs and RCU bounds of one channel realization, by Monte Carlo simulation of the data symbols
// and the noise. Both bounds are the mean of min(1, exp(T) P), where T is the payload in nats. For
// RCU, P is the pairwise error probability. For RCUs, P is its Chernoff bound exp(-J(s)), where J
// is the information density.
#pragma once

#include <vector>

#include "bound/monte_carlo/received_blocks.hpp"
#include "bound/monte_carlo/transmitter.hpp"
#include "support/random.hpp"

namespace syncbound::detail {

// It has working memory, so each thread needs its own copy.
class MonteCarloBound {
 public:
  MonteCarloBound(bool rcu, Workers& workers)
      : rcu_(rcu), transmitter_(workers), received_(workers) {}

  // Returns the approximate size of the working memory.
  static std::size_t bytes(bool rcu, int blocks, int symbols_per_block);

  // Returns the log of the mean over batch_size transmissions. `blocks` are the blocks that are
  // decoded, and `cgf` is the packet's cumulant generating function (CGF) at the guide's s.
  double log_error(const PacketFormat& format, const std::vector<Block>& blocks, PacketCgf& cgf,
                   SaddleGuide guide, Random& random);

 private:
  bool rcu_;
  Transmitter transmitter_;
  ReceivedBlocks received_;
};

}  // namespace syncbound::detail
