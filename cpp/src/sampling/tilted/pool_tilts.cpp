#include "sampling/tilted/pool_tilts.hpp"

#include <Eigen/Core>
#include <algorithm>

#include "support/root.hpp"

namespace syncbound::detail {
namespace {

constexpr double least_tilt_weight = 0.012;  // Together, a fifth of the draws stay defensive.

// A decisive block supplies a third of the nats that a failure needs, within these limits.
constexpr double decisive_part = 1.0 / 3;
constexpr double least_decisive = 2;
constexpr double most_decisive = 6;

// Zeta is found on this many blocks, to some 5%. A share of them comes from the defensive laws, so
// that fading is seen even where slips have taken over.
constexpr int least_blocks = 256;
constexpr int most_blocks = 1024;
constexpr float defensive_share = 0.3F;
constexpr RootSearch log_zeta_search = {0, 1.5, -40, 0, 2, 0.04, 0.05};

// With a detector, this tilt makes it miss instead; its neighbours stand in for what it was.
constexpr int miss_tilt = 6;
constexpr RootSearch log_miss_search = {0, 1.5, -12, 12, 2, 0.02, 0.02};

// The power at which a block's tilted metric has its share of the threshold for a mean.
double best_miss_power(const TiltedPoint& point, std::vector<Draws>& parts,
                       const std::vector<float>& log_weights) {
  Eigen::ArrayXf metrics(log_weights.size());
  const int each = length(log_weights) / length(parts);
  for (int k = 0; k < length(parts); ++k)
    std::copy_n(parts[k].batch.packets().metric, each, &metrics[Eigen::Index{k} * each]);
  const auto excess = [&](double log_power) {
    const Eigen::ArrayXf logs =
        Eigen::ArrayXf::Map(log_weights.data(), metrics.size()) - std::exp(log_power) * metrics;
    const Eigen::ArrayXf weights = (logs - logs.maxCoeff()).exp();
    return -std::asinh((weights * metrics).sum() / weights.sum() / point.model.least_metric - 1);
  };
  return std::exp(find_root(log_miss_search, excess));
}

}  // namespace

PoolTilts first_pool_tilts(const TiltedPoint& point) {
  // Tilts of every strength, then ones that force a packet's number of harmful blocks: a few
  // where one block decides, and hardly any where fading does.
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
    tilts.harmful[k] = table[k][2];
  }
  if (point.model.least_metric > 0) tilts.power[miss_tilt] = tilts.harmful_power[miss_tilt] = 0;
  return tilts;
}

void update_pool_tilts(const TiltedTrial& trial, PoolTilts& tilts) {
  for (int k = 0; k < pool_tilt_count; ++k) {
    double share = 0;
    for (int packet = 0; packet < trial.size(); ++packet) {
      share +=
          trial.weights[packet] * trial.records[packet / batch_size]
                                      .tilt_responsibilities[k * batch_size + packet % batch_size];
    }
    tilts.weight[k] =
        static_cast<float>(least_tilt_weight + (1 - least_tilt_weight * pool_tilt_count) * share);
  }
}

double decisive_cumulant(const Design& design) {
  return std::clamp(-decisive_part * design.log_value, least_decisive, most_decisive);
}

double best_pool_zeta(const TiltedPoint& point, Design& design, ThreadStates& states, int packets,
                      const Random& random) {
  const Proposal tuned = design.proposal;
  for (Component& component : design.proposal.components) component.weight *= 1 - defensive_share;
  design.proposal.components[component_defensive].weight += defensive_share;
  constexpr int rows = 8;
  constexpr std::size_t each = std::size_t{rows} * batch_size;
  std::vector<Draws> parts(std::clamp(packets, least_blocks, most_blocks) / each,
                           Draws(rows, rows, false));
  std::vector<float> log_weights(parts.size() * each);
  states.run(length(parts), [&](std::int64_t index, ThreadState& state) {
    state.sampler.draw_blocks(random.split(index), parts[index], &log_weights[index * each]);
  });
  design.proposal = tuned;
  if (point.model.least_metric > 0)
    design.tilts.miss_power[miss_tilt] =
        static_cast<float>(best_miss_power(point, parts, log_weights));

  const auto cap = static_cast<float>(decisive_cumulant(design));
  const double per_block = point.bound.threshold / point.link.blocks;
  std::vector<float> logs(log_weights.size());
  std::vector<float> slopes(log_weights.size());
  const auto excess = [&](double log_zeta) {
    states.run(length(parts), [&](std::int64_t index, ThreadState& state) {
      state.scorer.block_cumulants(parts[index].batch, design.s, std::exp(log_zeta),
                                   &logs[index * each], &slopes[index * each]);
    });
    auto largest = static_cast<float>(log_impossible);
    for (std::size_t k = 0; k < logs.size(); ++k) {
      if (logs[k] > cap) {
        logs[k] = logs[k] == fatal_cumulant ? std::numeric_limits<float>::lowest() : cap;
        slopes[k] = 0;
      }
      largest = std::max(largest, logs[k] += log_weights[k]);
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
  RootSearch search = log_zeta_search;
  if (point.bound.kind == Bound::outage) search.high = -search.low;  // No noise limits it to 1.
  search.start = std::log(design.zeta);
  return std::exp(find_root(search, excess));
}

}  // namespace syncbound::detail
