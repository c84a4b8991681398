#include "bound/monte_carlo/monte_carlo.hpp"

#include <algorithm>

namespace syncbound::detail {
namespace {

// Above this log error probability, draws without a tilt are cheaper for the same accuracy.
constexpr double log_frequent_error = -3;

}  // namespace

std::size_t MonteCarloBound::bytes(bool rcu, int blocks, int symbols_per_block) {
  const std::size_t kept_blocks = rcu ? blocks : 1;
  return (kept_blocks * sizeof(SampleLanes) + 2 * sizeof(ComplexLanes)) * symbols_per_block;
}

double MonteCarloBound::log_error(const PacketFormat& format, const std::vector<Block>& blocks,
                                  PacketCgf& cgf, SaddleGuide guide, Random& random) {
  guide.zeta = guide.log_error > log_frequent_error ? 0 : std::clamp(guide.zeta, 0.0, 1.0);
  RandomLanes generators = random.lanes();
  Lanes<double> log_weights{};
  const auto receive = [&](const Block& block) {
    transmitter_.send(format, block, cgf, guide, generators, received_.add(format, block),
                      log_weights);
  };

  Lanes<double> log_pairwise{};
  if (rcu_) {  // RCU reads all the samples again for each s that it tries, so it keeps them.
    received_.reset(format, blocks.size());
    for (const Block& block : blocks) receive(block);
    log_pairwise = received_.log_pairwise_errors(format, guide.s, generators);
  } else {
    for (const Block& block : blocks) {
      received_.reset(format, 1);
      receive(block);
      const Lanes<double> information = received_.information(format, guide.s);
      for (int lane = 0; lane < batch_size; ++lane) log_pairwise[lane] -= information[lane];
    }
  }

  double log_sum = -infinity;
  for (int lane = 0; lane < batch_size; ++lane) {
    log_sum =
        log_add(log_sum, log_weights[lane] + std::min(format.threshold + log_pairwise[lane], 0.0));
  }
  return log_sum - std::log(batch_size);
}

}  // namespace syncbound::detail
