#include "sampling/general/simulated_draws.hpp"

#include <algorithm>

namespace syncbound::detail {
namespace {

// Fewer batches would give an unreliable error bar.
constexpr int least_draw_batches = 256;

}  // namespace

SimulatedDraws::SimulatedDraws(Simulator& simulator, const PacketShape& shape,
                               const BoundSplit& split, Random random, int count)
    : split_(&split) {
  NormalSource source(random);
  for (int k = 0; k < count; ++k) {
    Packet& packet = packets_.emplace_back(shape.normals);
    source.redraw(packet);
    split.mixture->tilt(packet, source);
    log_ratios_.push_back(split.mixture->log_ratio(packet));
  }
  decoded_ = &simulator.run(packets_, split.s);
}

WeightedBatch SimulatedDraws::weighted(int batch) const {
  WeightedBatch result = {(*decoded_)[batch].batch};
  const int first = batch * batch_size;
  for (int lane = 0; lane < std::min(batch_size, length(packets_) - first); ++lane) {
    result.log_weight[lane] = static_cast<float>(
        split_->log_covered_weight(scores(batch).log_error[lane], log_ratios_[first + lane]));
  }
  return result;
}

Stratum stratum_of_draws(const std::shared_ptr<SimulatorPool>& simulators, const BoundSplit& split,
                         const Random& random) {
  const int batches_per_call = simulators->shape().packets_per_call / batch_size;
  const auto draw = [=](std::vector<Replicates>& tasks, const Tally& tally, const auto& done) {
    const auto task = [&](std::int64_t index, Simulator& simulator, int worker) {
      Replicates& replicates = tasks[index];
      for (int first = 0; first < length(replicates); first += batches_per_call) {
        const int batches = std::min(batches_per_call, length(replicates) - first);
        // Only a stage's last replicate can be a partial batch.
        const int packets =
            (batches - 1) * batch_size + static_cast<int>(replicates[first + batches - 1].packets);
        const SimulatedDraws draws(simulator, simulators->shape(), split,
                                   random.split(replicates[first].index), packets);
        for (int batch = 0; batch < batches; ++batch) {
          ReplicateSums& replicate = replicates[first + batch];
          tally(draws.weighted(batch), draws.scores(batch), static_cast<int>(replicate.packets),
                worker, replicate);
        }
      }
      done(index);
    };
    simulators->run(length(tasks), simulators->shape().packets_per_call, task);
  };
  const auto replicate_size = [](std::int64_t /*index*/) { return batch_size; };
  return {draw, replicate_size, least_draw_batches, batches_per_call};
}

}  // namespace syncbound::detail
