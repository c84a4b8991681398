#include "average/learn.hpp"

#include <algorithm>
#include <numeric>

#include "average/gain_laws.hpp"
#include "support/root.hpp"

namespace syncbound::detail {
namespace {

constexpr int timing_levels = recipe_look_alike - recipe_timing;
constexpr int blocks_per_fit = 768;

using Shares = std::array<double, max_recipes + 1>;

int recipe_count(const GroupModel& model) {
  if (model.knowledge == Knowledge::perfect || model.knowledge == Knowledge::known_delay) {
    return recipe_timing;
  }
  return model.data_symbols > 0 ? recipe_look_alike + 1 : recipe_look_alike;
}

bool can_slip(const GroupModel& model) {
  return model.knowledge == Knowledge::estimated && model.intervals > model.upsampling;
}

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
  if (can_slip(scene.model)) weights[rivals] = shares[rivals] + 0.06 * scale;
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (int r = 0; r < rivals; ++r)
    proposal.recipes[r].weight = static_cast<float>(weights[r] / total);
  proposal.rival_weight = static_cast<float>(weights[rivals] / total);
  design.early_delays = std::min(0.6, (scene.groups() > 1 ? 1 : 2) * weights[rivals] / total);
}

// Offsets at which a tie is evenly spaced in standard deviations, up to the rarest that matters.
void set_timing_levels(const Scene& scene, Design& design) {
  Recipe* recipes = design.proposal.recipes + recipe_timing;
  if (scene.model.knowledge == Knowledge::gaussian_timing) {
    constexpr std::array<float, timing_levels> stretches = {1.6F, 2.6F, 4.5F, 10};
    for (int level = 0; level < timing_levels; ++level) recipes[level].timing = stretches[level];
    return;
  }
  const Templates& templates = scene.tables->templates();
  constexpr double truth = 0.25;
  std::vector<std::pair<double, double>> ladder;  // deviations, and the offset that has them
  const double longest = std::min(1.2 * scene.model.upsampling, scene.tables->delay_range());
  for (int step = 50; step >= 0; --step) {
    const double offset = longest * std::exp2(-step / 5.0);
    const double overlap =
        std::abs(templates.overlap_between(truth + offset, truth)) /
        std::sqrt(templates.energy(truth) * templates.energy(std::fmod(truth + offset, 1)));
    const double deviations = std::sqrt(design.strength * std::max(1 - overlap, 0.0));
    if (overlap < 0.999 && (ladder.empty() || deviations > ladder.back().first)) {
      ladder.emplace_back(deviations, offset);
    }
  }
  if (ladder.empty()) ladder.emplace_back(0, longest);
  const double top =
      std::min(ladder.back().first, std::sqrt(std::max(16.0, -2 * design.log_value)));
  for (int level = 0; level < timing_levels; ++level) {
    const double wanted = top * (level + 1) / timing_levels;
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

// A trial's packets with their emphasis, addressed by packet and group.
class Evidence {
 public:
  Evidence(const Scene& scene, const Trial& trial)
      : scene_(scene), trial_(trial), weights_(trial.emphasis()) {
    double squares = 0;
    for (int packet = 0; packet < trial.size(); ++packet) {
      squares += square(weights_[packet]);
      if (weights_[packet] > 1e-3 / trial.size()) packets_.push_back(packet);
    }
    effective_ = 1 / squares;
  }

  template <class Value>
  [[nodiscard]] double mean(Value value) const {
    double sum = 0;
    for (const int packet : packets_) sum += weights_[packet] * value(packet);
    return sum;
  }

  [[nodiscard]] double share(int packet, int group, int recipe) const {
    return entry(packet, &Drawn::shares, group * (max_recipes + 1) + recipe);
  }
  [[nodiscard]] double tilt_share(int packet, int tilt) const {
    return entry(packet, &Drawn::tilt_shares, tilt);
  }
  [[nodiscard]] float feature(int packet, int block, int index) const {
    return entry(packet, &Drawn::features, block * feature_count + index);
  }

  // Blocks of equal weight from the recipes `first` to `last`, by systematic resampling. All the
  // failures together count as a prior worth a few packets.
  [[nodiscard]] std::vector<Features> blocks_of(int first, int last, double their_share) const {
    const double prior = 12 / effective_ / scene_.groups();
    const double spacing = (their_share + prior) * scene_.link.blocks / blocks_per_fit;
    std::vector<Features> blocks;
    double position = spacing / 2;
    for (const int packet : packets_) {
      for (int group = 0, block = 0; group < scene_.groups(); ++group) {
        double weight = prior;
        for (int r = first; r <= last; ++r) weight += share(packet, group, r);
        weight *= weights_[packet];
        for (const int end = block + scene_.model.blocks; block < end; ++block) {
          for (position += weight; position >= spacing; position -= spacing) {
            Features& features = blocks.emplace_back();
            for (int k = 0; k < feature_count; ++k) features[k] = feature(packet, block, k);
          }
        }
      }
    }
    return blocks;
  }

 private:
  [[nodiscard]] float entry(int packet, std::vector<float> Drawn::* table, int row) const {
    return (trial_.batches[packet / batch_size].*table)[row * batch_size + packet % batch_size];
  }

  const Scene& scene_;
  const Trial& trial_;
  std::vector<double> weights_;
  std::vector<int> packets_;  // those that weigh anything
  double effective_;
};

}  // namespace

Design plain_design(const Scene& scene, double s) {
  Design design;
  design.s = s;
  design.guess = 1;
  design.proposal.recipe_count = 1;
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
  design.tilts.threshold = static_cast<float>(design.zeta * scene.bound.threshold);
  design.tilts.rarity = static_cast<float>(std::min(-design.log_value, 700.0));
}

void learn(const Scene& scene, const Trial& trial, Design& design, Workers& workers) {
  const Evidence evidence(scene, trial);
  const int groups = scene.groups();
  const auto mean_over_groups = [&](auto value) {
    return evidence.mean([&](int packet) {
      double sum = 0;
      for (int group = 0; group < groups; ++group) sum += value(packet, group);
      return sum / groups;
    });
  };
  Proposal& proposal = design.proposal;
  Shares shares{};
  for (int r = 0; r <= proposal.recipe_count; ++r) {
    shares[r] =
        mean_over_groups([&](int packet, int group) { return evidence.share(packet, group, r); });
  }
  workers.run(proposal.recipe_count - recipe_learned, [&](std::int64_t index, int /*worker*/) {
    const int last = recipe_learned + static_cast<int>(index);
    const int first = last == recipe_learned ? 0 : last;
    const double share = std::accumulate(&shares[first], &shares[last] + 1, 0.0);
    fit_laws(scene, evidence.blocks_of(first, last, share), proposal.recipes[last]);
  });
  set_weights(scene, shares, design);

  for (int k = 0; groups > 1 && k < pool_tilt_count; ++k) {
    const double share = evidence.mean([&](int packet) { return evidence.tilt_share(packet, k); });
    design.tilts.weight[k] = static_cast<float>(share + 0.012);
  }
  const float total =
      std::accumulate(design.tilts.weight, design.tilts.weight + pool_tilt_count, 0.0F);
  for (float& weight : design.tilts.weight) weight /= total;

  const double amplitude = double{scene.model.root_snr} * scene.model.root_pilots;
  design.strength = std::exp(mean_over_groups([&](int packet, int group) {
    double energy = 1;
    for (int block = group * scene.model.blocks; block < (group + 1) * scene.model.blocks;
         ++block) {
      energy += square(amplitude * evidence.feature(packet, block, feature_norm));
    }
    return std::log(energy);
  }));
  design.guess =
      evidence.mean([&](int packet) { return std::clamp(trial.zetas[packet], 0.0, 1.0); });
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
  std::vector<Drawn> batches(blocks / batch_size, Drawn(1, 1, false));
  crew.run(length(batches), [&](std::int64_t index, Crew::Member& member) {
    member.sampler.start_unit(random.split(index), false);
    member.sampler.next_blocks(batches[index]);
  });
  design.proposal = tuned;

  // Harm above the cap is a jump, which has tilts of its own.
  const double cap = std::clamp(-design.log_value / 3, 2.0, 6.0);
  const double per_block = scene.bound.threshold / scene.link.blocks;
  std::vector<Lanes<CgfPoint>> points(batches.size());
  const auto excess = [&](double log_zeta) {
    crew.run(length(batches), [&](std::int64_t index, Crew::Member& member) {
      points[index] = member.sampler.harm(batches[index].batch, std::exp(log_zeta));
      for (int lane = 0; lane < batch_size; ++lane) {
        CgfPoint& point = points[index][lane];
        if (point.value > cap) point = {0, point.value > 5e8 ? -infinity : cap, 0, 0};
        point.value += batches[index].log_weight[lane];
      }
    });
    double largest = -1e30;
    for (const Lanes<CgfPoint>& lanes : points) {
      for (const CgfPoint& point : lanes) largest = std::max(largest, point.value);
    }
    double mass = 1e-300;
    double information = 0;
    for (const Lanes<CgfPoint>& lanes : points) {
      for (const CgfPoint& point : lanes) {
        const double weight = std::exp(point.value - largest);
        mass += weight;
        information -= weight * point.slope;
      }
    }
    return -std::asinh((information / mass - per_block) / per_block);
  };
  return std::exp(find_root({std::log(design.zeta), 1.5, -40, 0, 2, 0.04, 0.05}, excess));
}

}  // namespace syncbound::detail
