#include "average/learn.hpp"

#include <algorithm>
#include <numeric>

#include "average/evidence.hpp"
#include "support/root.hpp"

namespace syncbound::detail {
namespace {

constexpr int timing_levels = recipe_look_alike - recipe_timing;

using Shares = std::array<double, max_recipes + 1>;

int recipe_count(const GroupModel& model) {
  if (model.knowledge == Knowledge::perfect || model.knowledge == Knowledge::known_delay) {
    return recipe_timing;
  }
  return model.data_symbols > 0 ? recipe_look_alike + 1 : recipe_look_alike;
}

// A Gaussian timing error loses packets that have not faded, however rare that is beside fading. So
// one recipe that stretches it keeps the link's own gains.
constexpr int recipe_unfaded = recipe_timing + 2;

// A block with more harm than this is a jump: it can sink a packet without the others' help.
double jump_harm(const Design& design) { return std::clamp(-design.log_value / 3, 2.0, 6.0); }

// Sets the recipes' weights from their shares of the failures, with a floor under each. In a pool
// the floors are lower: every block of a packet gets its own chance at them.
void set_weights(const Scene& scene, const Shares& shares, Design& design) {
  Proposal& proposal = design.proposal;
  const int rivals = proposal.recipe_count;
  const double scale = std::min(1.0, 3.0 / scene.groups());
  Shares weights{};
  for (int r = 0; r < rivals; ++r) weights[r] = shares[r] + 0.025 * scale;
  // The fitted laws take over what the fixed ones found.
  weights[recipe_plain] -= shares[recipe_plain];
  weights[recipe_ladder] -= shares[recipe_ladder] / 2;
  weights[recipe_learned] += shares[recipe_plain] + shares[recipe_ladder] / 2 + 0.05;
  if (rivals > recipe_look_alike && scene.groups() > 1) weights[recipe_look_alike] += 0.08;
  // With no room for a slip, these draws still pair look-alike data with gains that have not faded.
  if (scene.can_slip() || rivals > recipe_look_alike)
    weights[rivals] = shares[rivals] + 0.06 * scale;
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (int r = 0; r < rivals; ++r)
    proposal.recipes[r].weight = static_cast<float>(weights[r] / total);
  proposal.rival_weight = static_cast<float>(weights[rivals] / total);
  const double tilted =
      weights[rivals] + (rivals > recipe_look_alike ? weights[recipe_look_alike] : 0);
  design.early_delays = std::clamp(1.5 * tilted / total, 0.2, scene.groups() > 1 ? 0.35 : 0.6);
}

// The timing error, in samples, with which a lone block that has not faded does the most harm; 0
// if there is none. It is a whole symbol, where the decoder sees the wrong one, or if slips are
// decoded, the lag at which the pilots most resemble themselves.
int most_harmful_error(const Scene& scene) {
  if (scene.groups() == 1 || !scene.can_slip()) return 0;
  const int upsampling = scene.model.upsampling;
  const int end = scene.link.slip == Slip::decode ? scene.model.intervals : 0;
  int worst = upsampling;
  double highest = 0.25;
  for (int lag = upsampling; lag < end; lag += upsampling) {
    const double overlap = std::abs(scene.tables->templates().overlap(lag));
    if (overlap <= highest) continue;
    highest = overlap;
    worst = lag;
  }
  return worst;
}

// Offsets at which a tie is evenly spaced in standard deviations, up to the rarest that matters.
void set_timing_levels(const Scene& scene, Design& design) {
  Recipe* recipes = design.proposal.recipes + recipe_timing;
  if (scene.model.knowledge == Knowledge::gaussian_timing) {
    constexpr std::array<float, timing_levels> stretches = {1.6F, 2.6F, 4.5F, 10};
    for (int level = 0; level < timing_levels; ++level) recipes[level].timing = stretches[level];
    Recipe& unfaded = design.proposal.recipes[recipe_unfaded];
    unfaded.law_count = 1;
    unfaded.laws[0] = plain_law(scene.model);
    return;
  }
  const Templates& templates = scene.tables->templates();
  // At the delay where the rival is hardest to tell apart.
  const auto closest = [&](double offset) {
    double overlap = 0;
    for (const double truth : {0.0, 0.25, 0.5, 0.75}) {
      overlap = std::max(overlap, std::abs(templates.overlap_between(truth + offset, truth)) /
                                      std::sqrt(templates.energy(truth) *
                                                templates.energy(std::fmod(truth + offset, 1))));
    }
    return overlap;
  };
  std::vector<std::pair<double, double>> ladder;  // deviations, and the offset that has them
  const double longest = std::min(1.2 * scene.model.upsampling, scene.tables->delay_range());
  for (int step = 50; step >= 0; --step) {
    const double offset = longest * std::exp2(-step / 5.0);
    const double overlap = closest(offset);
    const double deviations = std::sqrt(design.strength * std::max(1 - overlap, 0.0));
    if (overlap < 0.999 && (ladder.empty() || deviations > ladder.back().first)) {
      ladder.emplace_back(deviations, offset);
    }
  }
  if (ladder.empty()) ladder.emplace_back(0, longest);
  const double top = std::min(
      ladder.back().first, design.timing_reach * std::sqrt(std::max(16.0, -2 * design.log_value)));
  const int harmful = most_harmful_error(scene);
  const int levels = harmful > 0 ? timing_levels - 1 : timing_levels;
  recipes[timing_levels - 1].timing = static_cast<float>(harmful);
  for (int level = 0; level < levels; ++level) {
    const double wanted = top * (level + 1) / levels;
    const auto rung = std::lower_bound(ladder.begin(), ladder.end() - 1, std::pair(wanted, 0.0));
    recipes[level].timing = static_cast<float>(rung->second);
  }
}

PoolTilts first_tilts() {
  // Tilts of every strength, then ones that force a packet's number of harmful blocks: a few
  // where one jump decides, and hardly any where fading does.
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
  return tilts;
}

// Each recipe gets the gains and the delays of the failures that it would have drawn.
void fit_recipe(const Scene& scene, const Evidence& evidence, int index, int blocks,
                Proposal& proposal) {
  if (scene.model.knowledge == Knowledge::gaussian_timing && index == recipe_unfaded) return;
  const int first = index == recipe_learned ? 0 : index;
  const std::vector<double> weights = evidence.weights_for(first, index);
  if (index < proposal.recipe_count) {
    // The last timing recipe and the look-alike one aim at errors that do the more harm, the
    // stronger the block.
    const bool strong = scene.groups() > 1 && index >= recipe_look_alike - 1;
    fit_laws(scene, evidence.resample(weights, blocks), strong, proposal.recipes[index]);
  }
  if (scene.model.knowledge != Knowledge::estimated) return;
  const std::vector<double> histogram =
      evidence.histogram(weights, std::vector(fraction_bins, 1.0 / fraction_bins),
                         record_fraction_bin, [](int bin) { return bin; });
  std::copy(histogram.begin(), histogram.end(), proposal.fractions[index]);
}

// A batch shares its interval, so the density is only moved half the way, on a log scale.
void fit_delays(const Scene& scene, const Evidence& evidence, Design& design) {
  const int intervals = scene.model.intervals;
  const double range = scene.tables->delay_range();
  std::vector<double> uniform(delay_bins);
  for (int q = 0; q < intervals; ++q)
    uniform[delay_bin(q, intervals)] += std::min(range - q, 1.0) / range;
  const std::vector<double> histogram =
      evidence.histogram(evidence.weights_for(0, max_recipes), uniform, record_interval,
                         [intervals](int interval) { return delay_bin(interval, intervals); });
  for (int bin = 0; bin < delay_bins; ++bin) {
    design.delays[bin] = uniform[bin] > 0 ? std::sqrt(histogram[bin] / uniform[bin]) : 1;
  }
}

}  // namespace

Design plain_design(const Scene& scene, double s) {
  Design design;
  design.s = s;
  design.guess = 1;
  design.proposal.recipe_count = 1;
  for (auto& histogram : design.proposal.fractions)
    std::fill_n(histogram, fraction_bins, 1.0F / fraction_bins);
  design.proposal.recipes[recipe_plain] = {1, 1, {plain_law(scene.model)}, 0, false};
  return design;
}

Design first_design(const Scene& scene, double s) {
  Design design = plain_design(scene, s);
  design.guess = 0.3;
  design.zeta = std::min(0.5, scene.link.blocks * scene.link.antennas / scene.bound.threshold);
  design.strength = std::min(square(scene.model.root_snr * scene.model.root_pilots), 100.0);
  design.tilts = first_tilts();
  Proposal& proposal = design.proposal;
  proposal.recipe_count = recipe_count(scene.model);
  Shares shares{};
  for (int r = recipe_learned; r < proposal.recipe_count; ++r) {
    set_ladder(scene, s, proposal.recipes[r]);
    proposal.recipes[r].look_alike = r == recipe_look_alike;
    shares[r] = r == recipe_learned ? 0.3 : 0.06;
  }
  shares[proposal.recipe_count] = 0.2;
  set_weights(scene, shares, design);
  return design;
}

void complete_design(const Scene& scene, Design& design) {
  set_ladder(scene, design.s, design.proposal.recipes[recipe_ladder]);
  if (design.proposal.recipe_count > recipe_timing) set_timing_levels(scene, design);
  design.tilts.rarity = static_cast<float>(std::min(-design.log_value, 700.0));
}

void learn(const Scene& scene, const Trial& trial, Design& design, Workers& workers) {
  const Evidence evidence(scene, trial, jump_harm(design));
  Proposal& proposal = design.proposal;
  Shares shares{};
  for (int r = 0; r <= proposal.recipe_count; ++r) shares[r] = evidence.share(r);
  workers.run(proposal.recipe_count + 1 - recipe_learned, [&](std::int64_t index, int /*worker*/) {
    const int recipe = recipe_learned + static_cast<int>(index);
    // An error in a block's law counts once for each block of a packet.
    const double wanted = (recipe == recipe_learned ? 1 : shares[recipe]) * trial.size() *
                          std::clamp(scene.link.blocks / 8.0, 0.5, 4.0);
    fit_recipe(scene, evidence, recipe, static_cast<int>(std::clamp(wanted, 384.0, 8192.0)),
               proposal);
  });
  set_weights(scene, shares, design);
  if (scene.model.knowledge == Knowledge::estimated) {
    fit_delays(scene, evidence, design);
    // If the longest offset explains the most, it may not be long enough.
    const double* levels = &shares[recipe_timing];
    const bool outgrown =
        levels[timing_levels - 1] > std::max(levels[timing_levels - 2], 0.1 / scene.groups());
    design.timing_reach = std::min(design.timing_reach * (outgrown ? 1.25 : 1), 3.0);
    design.strength = evidence.typical_strength();
    // Earlier trials still count, at half the weight each.
    const std::vector<double> lags = evidence.slips_by_lag(scene.tables->lags());
    design.slip_lags.resize(lags.size());
    for (int lag = 0; lag < length(lags); ++lag)
      design.slip_lags[lag] = (design.slip_lags[lag] + lags[lag]) / 2;
  }

  const std::vector<double>& emphasis = trial.emphasis;
  std::array<double, pool_tilt_count> tilts{};
  design.guess = 0;
  for (int packet = 0; packet < trial.size(); ++packet) {
    design.guess += emphasis[packet] * std::clamp(trial.zetas[packet], 0.0, 1.0);
    const std::vector<float>& own = trial.batches[packet / batch_size].tilt_shares;
    for (int k = 0; k < length(own) / batch_size; ++k) {
      tilts[k] += emphasis[packet] * own[k * batch_size + packet % batch_size];
    }
  }
  constexpr double least = 0.012;
  for (int k = 0; scene.groups() > 1 && k < pool_tilt_count; ++k) {
    design.tilts.weight[k] = static_cast<float>(least + (1 - least * pool_tilt_count) * tilts[k]);
  }
  design.log_value = trial.rough.log_value;
}

double best_pool_zeta(const Scene& scene, Design& design, Crew& crew, int blocks,
                      const Random& random) {
  // These blocks lean on the ladder, so that fading is seen even where slips have taken over.
  const Proposal tuned = design.proposal;
  Proposal& leaning = design.proposal;
  for (Recipe& recipe : leaning.recipes) recipe.weight *= 0.7F;
  leaning.rival_weight *= 0.7F;
  leaning.recipes[recipe_ladder].weight += 0.3F;
  constexpr int rows = 8;
  constexpr std::size_t each = std::size_t{rows} * batch_size;
  std::vector<Drawn> parts(blocks / each, Drawn(rows, rows, false));
  std::vector<float> log_weights(parts.size() * each);
  crew.run(length(parts), [&](std::int64_t index, Crew::Member& member) {
    member.sampler.draw_blocks(random.split(index), parts[index], &log_weights[index * each]);
  });
  design.proposal = tuned;

  const auto cap = static_cast<float>(jump_harm(design));
  const double per_block = scene.bound.threshold / scene.link.blocks;
  std::vector<float> logs(log_weights.size());
  std::vector<float> slopes(log_weights.size());
  const auto excess = [&](double log_zeta) {
    crew.run(length(parts), [&](std::int64_t index, Crew::Member& member) {
      member.scorer.harm(parts[index].batch, design.s, std::exp(log_zeta), &logs[index * each],
                         &slopes[index * each]);
    });
    float largest = -1e30F;
    for (std::size_t k = 0; k < logs.size(); ++k) {
      if (logs[k] > cap) {
        logs[k] = logs[k] == fatal_harm ? -3e38F : cap;
        slopes[k] = 0;
      }
      largest = std::max(largest, logs[k] += log_weights[k]);
    }
    double mass = 1e-300;
    double information = 0;
    for (std::size_t k = 0; k < logs.size(); ++k) {
      const double weight = std::exp(logs[k] - largest);
      mass += weight;
      information -= weight * slopes[k];
    }
    return -std::asinh((information / mass - per_block) / per_block);
  };
  return std::exp(find_root({std::log(design.zeta), 1.5, -40, 0, 2, 0.04, 0.05}, excess));
}

}  // namespace syncbound::detail
