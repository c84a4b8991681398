#include "sampling/tilted/pool_tilts.hpp"

#include <Eigen/Core>
#include <algorithm>

#include "support/root.hpp"

namespace syncbound::detail {
namespace {

// Together, these minimum weights keep a fifth of the draws defensive.
constexpr double min_pool_tilt_weight = 0.012;

// A decisive block supplies this fraction of the nats that a failure needs, within limits.
constexpr double decisive_fraction = 1.0 / 3;
constexpr double min_decisive_cumulant = 2;
constexpr double max_decisive_cumulant = 6;

// Zeta is found to about 5% from this many blocks. A share of them comes from the defensive
// component, so that fades are seen even where timing slips have taken over the proposal.
constexpr int min_calibration_blocks = 256;
constexpr int max_calibration_blocks = 1024;
constexpr float calibration_defensive_share = 0.3F;
// A search has a start, a slope, a range, a longest step, a tolerance and a resolution.
constexpr RootSearch log_pool_zeta_search = {0, 1.5, -40, 0, 2, 0.04, 0.05};

// With a detector, this tilt causes missed detections. Its neighbours in the table cover the power
// that it would otherwise have had.
constexpr int missed_detection_tilt = 6;
constexpr RootSearch log_metric_rate_search = {0, 1.5, -12, 12, 2, 0.02, 0.02};

// Weighted single blocks, in parts that the threads work on.
struct CalibrationBlocks {
  static constexpr int rows_per_part = 8;
  static constexpr std::size_t part_size = std::size_t{rows_per_part} * batch_size;

  std::vector<DrawnBatch> parts;
  std::vector<float> log_weights;  // [part][part_size]
};

// The threads draw from `design`, so it is changed while they do.
CalibrationBlocks draw_calibration_blocks(Design& design, ThreadStates& states, int count,
                                          const Random& random) {
  constexpr int rows = CalibrationBlocks::rows_per_part;
  constexpr std::size_t part_size = CalibrationBlocks::part_size;
  CalibrationBlocks blocks;
  blocks.parts.assign(count / part_size, DrawnBatch(rows, rows, false));
  blocks.log_weights.resize(blocks.parts.size() * part_size);

  const Proposal tuned = design.proposal;
  for (Component& component : design.proposal.components)
    component.weight *= 1 - calibration_defensive_share;
  design.proposal.components[component_defensive].weight += calibration_defensive_share;
  states.run(length(blocks.parts), [&](std::int64_t part, ThreadState& state) {
    state.sampler.draw_blocks(random.split(part), blocks.parts[part],
                              &blocks.log_weights[part * part_size]);
  });
  design.proposal = tuned;
  return blocks;
}

// Returns the rate at which the tilt exp(-rate * metric) brings a block's mean metric down to its
// share of the detector's threshold.
double best_metric_rate(const TiltedPoint& point, CalibrationBlocks& blocks) {
  constexpr std::size_t part_size = CalibrationBlocks::part_size;
  Eigen::ArrayXf metrics(blocks.log_weights.size());
  for (std::size_t part = 0; part < blocks.parts.size(); ++part)
    std::copy_n(blocks.parts[part].batch.packets().metric, part_size,
                metrics.data() + part * part_size);
  const auto log_weights = Eigen::ArrayXf::Map(blocks.log_weights.data(), metrics.size());
  const auto excess = [&](double log_rate) {
    const Eigen::ArrayXf logs = log_weights - std::exp(log_rate) * metrics;
    const Eigen::ArrayXf weights = (logs - logs.maxCoeff()).exp();
    const float mean_metric = (weights * metrics).sum() / weights.sum();
    return -std::asinh(mean_metric / point.model.detection_threshold - 1);
  };
  return std::exp(find_root(log_metric_rate_search, excess));
}

// The Chernoff bound is least at the zeta where the tilted mean of a block's information density
// equals the block's share of the decoder's threshold.
double best_pool_zeta(const TiltedPoint& point, const Design& design, ThreadStates& states,
                      CalibrationBlocks& blocks) {
  constexpr std::size_t part_size = CalibrationBlocks::part_size;
  const auto cap = static_cast<float>(decisive_cumulant(design));
  const double per_block = point.bound.threshold / point.link.blocks;
  std::vector<float> logs(blocks.log_weights.size());
  std::vector<float> slopes(logs.size());
  const auto excess = [&](double log_zeta) {
    states.run(length(blocks.parts), [&](std::int64_t part, ThreadState& state) {
      state.scorer.block_cumulants(blocks.parts[part].batch, design.s, std::exp(log_zeta),
                                   &logs[part * part_size], &slopes[part * part_size]);
    });
    auto largest = static_cast<float>(log_impossible);
    for (std::size_t k = 0; k < logs.size(); ++k) {
      // A decisive block is capped, and a block that always loses its packet is left out.
      if (logs[k] > cap) {
        logs[k] = logs[k] == fatal_cumulant ? std::numeric_limits<float>::lowest() : cap;
        slopes[k] = 0;
      }
      largest = std::max(largest, logs[k] += blocks.log_weights[k]);
    }
    double mass = std::numeric_limits<double>::min();
    double information = 0;
    for (std::size_t k = 0; k < logs.size(); ++k) {
      const double weight = std::exp(logs[k] - largest);
      mass += weight;
      information -= weight * slopes[k];
    }
    return -std::asinh((information / mass - per_block) / per_block);
  };
  RootSearch search = log_pool_zeta_search;
  // The outage probability has no noise term, which is what limits zeta to 1.
  if (point.bound.kind == Bound::outage) search.high = -search.low;
  search.start = std::log(design.pool_zeta);
  return std::exp(find_root(search, excess));
}

}  // namespace

PoolTilts initial_pool_tilts(const TiltedPoint& point) {
  // Each entry is a power, a harmful power, and a number of forced harmful blocks. The first eight
  // tilts have every strength. The others force a few harmful blocks, for links where one block
  // decides the packet, or hardly any, for links where the fading does.
  constexpr float table[pool_tilt_count][3] = {
      {0, 0, -1}, {0.25F, 0.25F, -1},  {0.5F, 0.5F, -1},   {0.72F, 0.72F, -1},
      {1, 1, -1}, {1.4F, 1.4F, -1},    {2.2F, 2.2F, -1},   {5, 5, -1},
      {0, 1, 1},  {0.1F, 0.1F, 1},     {0.3F, 0.3F, 1},    {0.5F, 1, 1},
      {1, 1, 1},  {0.15F, 0.4F, 2.5F}, {0.6F, 0.6F, 2.5F}, {1.5F, 1.5F, 0.1F}};
  PoolTilts tilts{};
  for (int k = 0; k < pool_tilt_count; ++k) {
    tilts.weight[k] = 1.0F / pool_tilt_count;
    tilts.power[k] = table[k][0];
    tilts.harmful_power[k] = table[k][1];
    tilts.forced_harmful[k] = table[k][2];
  }
  if (point.model.detection_threshold > 0)
    tilts.power[missed_detection_tilt] = tilts.harmful_power[missed_detection_tilt] = 0;
  return tilts;
}

void update_pool_tilt_weights(const TiltedTrial& trial, PoolTilts& tilts) {
  constexpr double fitted_share = 1 - min_pool_tilt_weight * pool_tilt_count;
  for (int k = 0; k < pool_tilt_count; ++k) {
    double share = 0;
    for (int packet = 0; packet < trial.size(); ++packet) {
      const DrawRecords& drawn = trial.records[packet / batch_size];
      share +=
          trial.weights[packet] * drawn.tilt_responsibilities[k * batch_size + packet % batch_size];
    }
    tilts.weight[k] = static_cast<float>(min_pool_tilt_weight + fitted_share * share);
  }
}

double decisive_cumulant(const Design& design) {
  return std::clamp(-decisive_fraction * design.log_value, min_decisive_cumulant,
                    max_decisive_cumulant);
}

void calibrate_pool_tilts(const TiltedPoint& point, Design& design, ThreadStates& states,
                          int packets, const Random& random) {
  const int count = std::clamp(packets, min_calibration_blocks, max_calibration_blocks);
  CalibrationBlocks blocks = draw_calibration_blocks(design, states, count, random);
  if (point.model.detection_threshold > 0) {
    design.pool_tilts.metric_rate[missed_detection_tilt] =
        static_cast<float>(best_metric_rate(point, blocks));
  }
  design.pool_zeta = best_pool_zeta(point, design, states, blocks);
  design.pool_tilts.threshold = static_cast<float>(design.pool_zeta * point.bound.threshold);
}

}  // namespace syncbound::detail
