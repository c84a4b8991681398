#include "sampling/general/simulated_draws.hpp"

#include <algorithm>

#include "sampling/measurement/convergence.hpp"

namespace syncbound::detail {
namespace {

// Fewer batches would give an error bar that is itself unsure. Where only the decoder's symbols
// are random, the terms vary little.
constexpr int least_draw_batches = 256;
constexpr int least_steady_batches = 48;

}  // namespace

Simulators::Simulators(const OperatingPoint& point, Workers& threads)
    : shape(point), bytes(Scorer::bytes(point.bound)), workers(threads), each(point, threads) {}

void Simulators::run(std::int64_t tasks, int packets,
                     const std::function<void(std::int64_t, Simulator&, int)>& task) {
  workers.run(
      tasks, [&](std::int64_t index, int worker) { task(index, each[worker], worker); },
      bytes + packets * shape.bytes);
}

SimulatedDraws::SimulatedDraws(const PacketShape& shape, const FadeMixture& fades, Random random,
                               int count) {
  NormalSource source(random);
  for (int k = 0; k < count; ++k) {
    source.redraw(packets.emplace_back(shape.normals));
    fades.tilt(packets.back(), source);
    log_ratios.push_back(fades.log_ratio(packets.back()));
  }
}

WeightedBatch SimulatedDraws::covered(const Split& split, const Simulator::Decoded& decoded,
                                      int first) const {
  WeightedBatch weighted = {decoded.batch};
  for (int lane = 0; lane < std::min(batch_size, length(packets) - first); ++lane) {
    weighted.log_weight[lane] = static_cast<float>(
        std::min(-log_ratios[first + lane], split.log_cap - decoded.scores.log_error[lane]));
  }
  return weighted;
}

Stratum stratum_of_draws(const std::shared_ptr<Simulators>& simulators, const Split& split,
                         const Random& random) {
  const int together = simulators->shape.packets_per_call / batch_size;
  const auto draw = [=](std::vector<Replicates>& tasks, const Tally& tally, const auto& done) {
    const auto task = [&](std::int64_t index, Simulator& simulator, int worker) {
      Replicates& units = tasks[index];
      for (int first = 0; first < length(units); first += together) {
        const int count = std::min(together, length(units) - first);
        const SimulatedDraws draws(
            simulators->shape, *split.fades, random.split(units[first].index),
            (count - 1) * batch_size + static_cast<int>(units[first + count - 1].packets));
        const auto& decoded = simulator.run(draws.packets, split.s);
        for (int k = 0; k < count; ++k) {
          UnitSums& unit = units[first + k];
          tally(draws.covered(split, decoded[k], k * batch_size), decoded[k].scores,
                static_cast<int>(unit.packets), worker, unit);
        }
      }
      done(index);
    };
    simulators->run(length(tasks), simulators->shape.packets_per_call, task);
  };
  return {draw, [](std::int64_t /*index*/) { return batch_size; }, least_draw_batches, together};
}

Source plain_source(const OperatingPoint& point, double s, double log_value, const Random& random,
                    Workers& workers) {
  const auto simulators = std::make_shared<Simulators>(point, workers);
  const Split whole = {std::make_shared<FadeMixture>(simulators->shape.fading), s, infinity};
  Stratum stratum = stratum_of_draws(simulators, whole, random);
  if (!point.random()) stratum.least_replicates = least_steady_batches;
  const auto trial = [simulators, whole](int packets, const Random& stream) {
    const int each = std::min(simulators->shape.packets_per_call, packets);
    Trial result(packets / each * each);
    simulators->run(packets / each, each, [&](std::int64_t task, Simulator& simulator, int) {
      const SimulatedDraws draws(simulators->shape, *whole.fades, stream.split(task), each);
      const auto& decoded = simulator.run(draws.packets, whole.s);
      for (int k = 0; k < each / batch_size; ++k)
        result.set(static_cast<int>(task) * each / batch_size + k, {decoded[k].batch},
                   decoded[k].scores);
    });
    result.summarise(1);
    return result;
  };
  const auto least = static_cast<double>(stratum.least_replicates * batch_size);
  return {Sampler::plain, s,     log_scale(log_value),    simulators->shape.cost, least,
          {stratum},      trial, point.random() ? 1.0 : 0};
}

}  // namespace syncbound::detail
