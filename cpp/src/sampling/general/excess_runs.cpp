#include "sampling/general/excess_runs.hpp"

#include <algorithm>

namespace syncbound::detail {
namespace {

// The effort of a run of size 1. It has fewer chains if their packets would need more memory than
// a run may use.
constexpr RunEffort least_effort = {16, 16};
constexpr int fewest_chains = 4;
constexpr std::size_t most_run_bytes = std::size_t{160} << 20;

// A measurement's runs grow. Small runs give an error bar soon, while large runs are more efficient
// and less skewed. The first runs have the sizes 1 and 2, and the size then doubles at this
// interval.
constexpr int runs_per_size = 24;
constexpr int most_run_doublings = 6;

// In the effective sample size that an error bar needs, one run counts for this many replicates.
constexpr double draws_per_run = 2.5;

int size_of_run(std::int64_t index, bool expects_little) {
  if (index < least_excess_runs) return expects_little || index < least_excess_runs / 2 ? 1 : 2;
  const std::int64_t doublings = 2 + (index - least_excess_runs) / runs_per_size;
  return 1 << std::min<std::int64_t>(doublings, most_run_doublings);
}

}  // namespace

bool run_fits_in_memory(const PacketShape& shape) {
  return shape.bytes * RunEffort::stored_packets_per_chain * fewest_chains <= most_run_bytes;
}

RunEffort effort_of(const PacketShape& shape, int run_size) {
  const auto chains_that_fit =
      static_cast<int>(most_run_bytes / (RunEffort::stored_packets_per_chain * shape.bytes + 1));
  // If the simulator prefers large calls, up to twice as many chains share each call.
  const int preferred_chains =
      std::clamp(shape.packets_per_call, least_effort.chains, 2 * least_effort.chains);
  RunEffort effort = {std::clamp(chains_that_fit, fewest_chains, preferred_chains),
                      least_effort.moves};
  // The moves and the chains double in turn.
  for (int size = 1, doubling = 0; size < run_size; size *= 2, ++doubling) {
    const bool doubles_chains = doubling % 2 == 1 && 2 * effort.chains <= chains_that_fit;
    (doubles_chains ? effort.chains : effort.moves) *= 2;
  }
  return effort;
}

int smallest_run_packets(const PacketShape& shape, const Schedule& schedule) {
  const RunEffort effort = effort_of(shape, 1);
  // Each move is scored at its own level and at the next one.
  return 2 * effort.chains * (effort.moves + 1) * length(schedule);
}

void for_each_result_batch(
    const ParticleRun& run, Simulator& simulator, double s, double log_factor,
    const std::function<void(const WeightedBatch& batch, const Scores& scores, int lanes)>& use) {
  const std::vector<Simulator::Decoded>& decoded = simulator.run(run.packets, s);
  const int count = length(run.packets);
  for (int first = 0; first < count; first += batch_size) {
    const auto& [batch, scores] = decoded[first / batch_size];
    WeightedBatch weighted = {batch};
    weighted.log_weight.fill(log_impossible);
    const int lanes = std::min(batch_size, count - first);
    for (int lane = 0; lane < lanes; ++lane) {
      weighted.log_weight[lane] = static_cast<float>(log_factor + run.log_excess - std::log(count) -
                                                     scores.log_error[lane]);
    }
    use(weighted, scores, lanes);
  }
}

ParticleRun ExcessRuns::run(Simulator& simulator, std::int64_t index) const {
  const PacketShape& shape = simulators->shape();
  const RunEffort effort = effort_of(shape, size_of_run(index, expects_little));
  return run_particles({simulator, shape, split, effort, log_value + std::log(negligible_part)},
                       schedule, random.split(index));
}

Stratum ExcessRuns::stratum() const {
  const auto draw = [runs = *this](std::vector<Replicates>& tasks, const Tally& tally,
                                   const auto& done) {
    const auto task = [&](std::int64_t index, Simulator& simulator, int worker) {
      for (ReplicateSums& replicate : tasks[index]) {
        const ParticleRun run = runs.run(simulator, replicate.index);
        replicate.evaluated = static_cast<double>(run.evaluated);
        for_each_result_batch(run, simulator, runs.split.s, std::log(replicate.packets),
                              [&](const WeightedBatch& batch, const Scores& scores, int lanes) {
                                tally(batch, scores, lanes, worker, replicate);
                              });
      }
      done(index);
    };
    const RunEffort largest = effort_of(runs.simulators->shape(), 1 << most_run_doublings);
    runs.simulators->run(length(tasks), largest.stored_packets(), task);
  };
  // A run's nominal size is the most packets that it can evaluate.
  const int smallest = smallest_run_packets(simulators->shape(), schedule);
  const auto size = [smallest, little = expects_little](std::int64_t index) {
    return smallest * size_of_run(index, little);
  };
  Stratum stratum = {draw, size, least_excess_runs};
  stratum.divisible = false;
  stratum.unseen_term = negligible_part;
  stratum.draws_per_replicate = draws_per_run;
  return stratum;
}

}  // namespace syncbound::detail
