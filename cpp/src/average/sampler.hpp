// Draws weighted packets, in independent units.
//
// Where the blocks share a delay, a packet is one group and a unit is one batch. Where they are
// independent, a unit is a pool of single blocks and the packets that are built from it.
#pragma once

#include <memory>
#include <vector>

#include "average/design.hpp"
#include "average/look_alike.hpp"
#include "tail/scorer.hpp"

namespace syncbound::detail {

LawDensity density_of(const GroupModel& model, const GainLaw& law);

// What is recorded of a group: each recipe's share of its density, then these.
enum GroupRecord : std::uint8_t {
  record_fraction_bin = max_recipes + 1,
  record_interval,
  record_harm,
  record_count
};

// A batch of packets, and what tuning needs to know of how they were drawn.
struct Drawn {
  Drawn(int blocks, int groups, bool recorded);

  Batch<float> batch;
  Lanes<float> log_weight{};
  std::vector<float> features;     // [block][feature_count][batch_size]; empty unless recorded
  std::vector<float> records;      // [group][record_count][batch_size]; the same
  std::vector<float> tilt_shares;  // [pool_tilt_count][batch_size]
};

// What the draws of a unit say about slips.
struct SlipCensus {
  double groups = 0;
  double slipped = 0;
  double bound = 0;  // summed over the groups; its mean bounds a group's probability of a slip
};

// A link at one SNR.
struct Scene {
  Scene(const Link& described, Bound evaluated, double snr);

  void move_to(double snr);

  [[nodiscard]] int groups() const { return link.blocks / model.blocks; }
  [[nodiscard]] bool random() const {
    return model.gain_variance > 0 || model.knowledge != Knowledge::perfect;
  }

  // Where the blocks all slip together, decoding them succeeds with a probability below exp(-T).
  // Once that is negligible, it is not worked out.
  [[nodiscard]] Bound shortcut(Bound full) const {
    if (groups() == 1 && full.threshold > 14) full.slip = Slip::packet;
    return full;
  }

  Link link;
  Bound bound;
  double snr_db = 0;
  std::shared_ptr<const GroupTables> tables;
  GroupModel model{};
  LookAlike look_alike;
};

// Has working memory: one for each thread.
class Sampler {
 public:
  Sampler(const Scene& scene, const Design& design, Workers& workers);

  // The packets that a unit should give, and the memory that a Sampler needs.
  static int unit_size(const Scene& scene, const Design& design);
  static std::size_t bytes(const Scene& scene);

  // Takes up the scene and the design as they are now.
  void refresh();

  void start_unit(Random random, bool recorded);
  void next(Drawn& drawn);
  [[nodiscard]] const SlipCensus& census() const { return census_; }

  // A batch of single blocks, in the first row of `drawn`.
  void next_blocks(Drawn& drawn) { draw_groups(drawn, 0, drawn.log_weight, random_.uniform()); }

  // The log generating function of the first row's blocks. Slips that lose the packet are huge.
  Lanes<CgfPoint> harm(Batch<float>& blocks, double zeta);

 private:
  // `quantile` picks the interval of the batch's delays.
  void draw_groups(Drawn& drawn, int group, Lanes<float>& log_weight, double quantile);
  void fill_pool();
  void assemble(Drawn& drawn);
  [[nodiscard]] Pool pool();

  const Scene* scene_;
  const Design* design_;
  Workers* workers_;
  Proposal proposal_{};
  std::vector<float> lag_weights_;
  std::vector<double> interval_cumulative_;
  std::vector<float> interval_log_weights_;
  Scorer block_scorer_;
  Scratch scratch_;
  std::size_t scratch_bytes_ = 0;

  Random random_{0};
  RandomLanes lanes_{};
  SlipCensus census_;
  bool recorded_ = false;
  bool filled_ = false;
  std::vector<Drawn> candidates_;  // batches of single blocks
  std::vector<float> log_weights_;
  std::vector<float> harms_;
  Scratch pool_tables_;
  std::vector<int> picks_;
};

// Whether packets are built from pools, as they are unless the proposal is the link's own law.
inline bool pooled(const Scene& scene, const Design& design) {
  return scene.groups() > 1 && design.proposal.recipe_count > 1;
}

}  // namespace syncbound::detail
