// Each component of the tilted sampler's mixture draws from the density that its weights assume.
#include <numeric>

#include "averages.hpp"
#include "support.hpp"

namespace syncbound::detail {
namespace {

// Returns the importance weights of packets drawn, in equal parts, from one tuned component and
// from the link's own distribution. No such weight exceeds 2, so their mean is well behaved.
std::vector<double> importance_weights(const Link& link, int component) {
  constexpr double snr_db = 3;
  constexpr double s = 0.5;
  constexpr int packets = 16'000;
  BoundOptions options;
  options.threads = 1;
  Workers workers(options);
  TiltedSampler sampler(operating_point(link, snr_db, options, workers), s, Random(0), workers);
  sampler.tune({});
  Design design = sampler.design();
  for (Component& each : design.proposal.components) each.weight = 0;
  design.proposal.components[component].weight = 0.5F;
  design.proposal.components[component_plain].weight = 0.5F;
  ThreadStates states(sampler.point(), design, workers);
  const TiltedTrial trial(sampler.point(), design, states, packets, Random(1));
  std::vector<double> weights;
  for (const WeightedBatch& batch : trial.batches) {
    for (const float log_weight : batch.log_weight) weights.push_back(std::exp(log_weight));
  }
  return weights;
}

double deviation_around(double mean, const std::vector<double>& values) {
  double sum = 0;
  for (const double value : values) sum += square(value - mean);
  return std::sqrt(sum / length(values));
}

void check_weights_average_to_one(const Link& link) {
  for (int component = 0; component < component_plain; ++component) {
    const bool needs_cfo_estimate =
        component == component_residual_cfo || component == component_sidelobe;
    if (needs_cfo_estimate && !(has_frequency_offset(link) && link.estimate_frequency)) continue;
    CAPTURE(component);
    const std::vector<double> weights = importance_weights(link, component);
    // The packets of a batch share their delay's sample interval, so only batches are independent.
    std::vector<double> batch_means(weights.size() / batch_size);
    for (int k = 0; k < length(weights); ++k)
      batch_means[k / batch_size] += weights[k] / batch_size;
    const double mean = std::accumulate(weights.begin(), weights.end(), 0.0) / length(weights);
    const double std_error = deviation_around(mean, batch_means) / std::sqrt(length(batch_means));
    CHECK(deviation_around(mean, weights) > 0.1);  // Otherwise the component would change nothing.
    CHECK(std::abs(mean - 1) < 4 * std_error);
  }
}

Link short_preamble() {
  Link link = make_link(64, 2, 5, 8);
  link.upsampling = 3;
  link.max_delay = 3;
  return link;
}

Link shaped_burst() {
  Link link = short_preamble();
  link.pilots = {1, {0, 1}, -1, 1, {0, -1}, 1};
  link.pulse = Pulse::rrc;
  link.max_frequency_offset = 0.03;
  link.pilot_positions = PilotPositions::ends;
  link.constellation = constellation("qpsk");
  link.rician_k = 2;
  link.false_alarm = 1e-3;
  return link;
}

TEST_CASE("importance weights average to 1 for a boosted preamble with a detector") {
  Link link = short_preamble();
  link.false_alarm = 0.01;
  link.pilot_boost_db = 2;
  check_weights_average_to_one(link);
}

TEST_CASE("importance weights average to 1 for a shaped burst with an estimated CFO") {
  check_weights_average_to_one(shaped_burst());
}

TEST_CASE("importance weights average to 1 when the receiver ignores the CFO") {
  Link link = shaped_burst();
  link.pulse = Pulse::rect;
  link.estimate_frequency = false;
  link.blocks = 1;
  link.antennas = 2;
  check_weights_average_to_one(link);
}

}  // namespace
}  // namespace syncbound::detail
