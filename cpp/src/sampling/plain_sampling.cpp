#include "sampling/plain_sampling.hpp"

#include <algorithm>

#include "sampling/general/simulated_draws.hpp"
#include "sampling/measurement/measurement.hpp"

namespace syncbound::detail {
namespace {

// If only the decoder's symbols and noise are random, the terms vary little, and this many batches
// give a reliable error bar.
constexpr int least_deterministic_batches = 48;

constexpr std::int64_t fewest_upper_limit_draws = 64;
constexpr std::int64_t most_upper_limit_draws = 1 << 16;

Trial plain_trial(SimulatorPool& simulators, const BoundSplit& whole_bound, int packets,
                  const Random& random) {
  const int packets_per_task = std::min(simulators.shape().packets_per_call, packets);
  const int batches_per_task = packets_per_task / batch_size;
  const int tasks = packets / packets_per_task;
  Trial trial(tasks * packets_per_task);
  simulators.run(tasks, packets_per_task, [&](std::int64_t task, Simulator& simulator, int) {
    const SimulatedDraws draws(simulator, simulators.shape(), whole_bound, random.split(task),
                               packets_per_task);
    for (int batch = 0; batch < batches_per_task; ++batch) {
      trial.set(static_cast<int>(task) * batches_per_task + batch, draws.weighted(batch),
                draws.scores(batch));
    }
  });
  trial.summarise(1);
  return trial;
}

}  // namespace

Source plain_source(const OperatingPoint& point, double s, double log_value, const Random& random,
                    Workers& workers) {
  const auto simulators = std::make_shared<SimulatorPool>(point, workers);
  // A new DrawMixture is the link's own distribution, and with no cap the draws cover everything.
  const BoundSplit whole_bound = {
      std::make_shared<DrawMixture>(simulated_link(point), simulators->shape()), s, infinity};
  Stratum draws = stratum_of_draws(simulators, whole_bound, random);
  if (!point.is_random()) draws.least_replicates = least_deterministic_batches;
  const auto least_packets = static_cast<double>(draws.least_replicates * batch_size);
  const auto trial = [simulators, whole_bound](int packets, const Random& stream) {
    return plain_trial(*simulators, whole_bound, packets, stream);
  };
  const double cost = simulators->shape().cost;
  Source source = {Sampler::plain, s, log_scale(log_value), cost, least_packets, {draws}, trial};
  if (point.is_random()) source.plain_share = 1;
  return source;
}

// This is the Poisson limit, which is the widest for terms between 0 and 1.
double plain_upper_limit(double mean, double packets) {
  return std::min(square(std::sqrt(mean * packets + 1) + 1) / std::max(packets, 1.0), 1.0);
}

double measure_upper_limit(const OperatingPoint& point, const Estimate& estimate,
                           const Random& for_draws, const Random& for_measurement,
                           Workers& workers) {
  // The quick scores are accurate enough for a limit, so the refinement is switched off.
  OperatingPoint quick = point;
  quick.bound = point.trial_bound();
  quick.bound.isi_as_noise = false;
  const std::int64_t packets =
      std::clamp(estimate.samples, fewest_upper_limit_draws, most_upper_limit_draws);
  Measurement measurement(quick, plain_source(quick, estimate.s, 0, for_draws, workers),
                          Goal{1, packets, 1}, for_measurement, workers);
  measurement.run();
  const RunningSums& sums = measurement.sums().front();
  return plain_upper_limit(sums.mean(), sums.packets());
}

}  // namespace syncbound::detail
