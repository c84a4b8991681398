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
  std::vector<float> tilt_shares;  // [pool_tilt_count][batch_size]; the same, and only from a pool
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

  [[nodiscard]] bool can_slip() const {
    return model.knowledge == Knowledge::estimated && model.intervals > model.upsampling;
  }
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

  // `packets` is at most unit_size.
  void start_unit(Random random, int packets, bool recorded);
  void next(Drawn& drawn);
  [[nodiscard]] const SlipCensus& census() const { return census_; }

  // Fills every row of `blocks` with single blocks. `log_weight` is [row][batch_size].
  void draw_blocks(Random random, Drawn& blocks, float* log_weight);

 private:
  // `quantile` picks the interval of the batch's delays.
  void draw_groups(Drawn& drawn, int group, float* log_weight, double quantile);
  void shift_lattice();
  void fill_slot(Drawn& blocks, float* log_weight);
  void build_pool(int batches);
  void take_from_pool(Drawn& drawn);

  const Scene* scene_;
  const Design* design_;
  Workers* workers_;
  Mixture mixture_{};
  std::vector<float> lag_weights_;
  std::vector<double> interval_cumulative_;
  std::vector<float> interval_log_weights_;
  Scorer block_scorer_;
  Scratch scratch_;
  std::size_t scratch_bytes_ = 0;

  Random random_{0};
  RandomLanes lanes_{};
  std::array<std::uint32_t, choice_count> shifts_{};
  SlipCensus census_;
  bool recorded_ = false;
  int next_batch_ = 0;
  std::vector<Drawn> slots_;  // each slot's candidates
  std::vector<float> log_weights_;
  std::vector<float> harms_;
  std::vector<int> picks_;
  std::vector<float> packet_log_weights_;
  std::vector<float> tilt_shares_;
};

// Whether packets are built from pools, as they are unless the proposal is the link's own law.
inline bool pooled(const Scene& scene, const Design& design) {
  return scene.groups() > 1 && design.proposal.recipe_count > 1;
}

}  // namespace syncbound::detail
