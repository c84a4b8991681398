// Draws weighted packets, in independent units.
//
// Where the blocks share a delay, a packet is one group and a unit is one batch. Where they are
// independent, a unit is a pool of single blocks and the packets that are resampled from it.
#pragma once

#include <optional>
#include <vector>

#include "receiver/synchronizer/estimator.hpp"
#include "sampling/measurement/trial.hpp"
#include "sampling/tilted/proposal/delay_distribution.hpp"

namespace syncbound::detail {

// What adaptation needs to know of how a batch was drawn. It is empty unless recorded.
struct DrawRecords {
  std::vector<float> features;               // [block][feature_count][batch_size]
  std::vector<float> records;                // [group][record_count][batch_size]
  std::vector<float> tilt_responsibilities;  // [pool_tilt_count][batch_size]; only from a pool
};

struct Draws : WeightedBatch, DrawRecords {
  Draws(int blocks, int groups, bool recorded);
};

// Has working memory: one for each thread.
class MixtureSampler {
 public:
  MixtureSampler(const TiltedPoint& point, const Design& design, Workers& workers);

  // The packets that a unit should have, the units that should be drawn together, and the memory
  // that a MixtureSampler needs.
  static int replicate_size(const TiltedPoint& point);
  static int units_together(const TiltedPoint& point);
  static std::size_t bytes(const TiltedPoint& point);

  // Takes up the point and the design as they are now.
  void refresh();

  // The batches of `units` units of `unit` packets, valid until the next call. Each unit draws from
  // its own split of `random`. A pool gives one unit a call, of up to unit_size.
  std::vector<Draws>& draw(const Random& random, std::int64_t first_unit, int units, int unit,
                           bool recorded);

  // Fills every row of `blocks` with single blocks, as our estimator leaves them. `log_weight` is
  // [row][batch_size].
  void draw_blocks(Random random, Draws& blocks, float* log_weight);

 private:
  void start(Random random);
  void shift_lattice();
  // `quantile` picks the interval of the batch's delays. Windows that are meant for the user's
  // synchronizer go to `output`; without one, the groups are left as our estimator finds them.
  void draw_groups(Draws& draws, int group, float* log_weight, double quantile,
                   std::optional<WindowOutput> output);
  [[nodiscard]] std::optional<WindowOutput> users_output(int packet, int block);
  void fill_slot(Draws& blocks, float* log_weight, std::optional<int> slot);
  void fill_pool(bool recorded);
  void resample_pool(bool recorded);
  void estimate_batches(const Windows& windows);

  const TiltedPoint* point_;
  const Design* design_;
  Workers* workers_;
  Mixture mixture_{};
  DelayLaw delay_law_;
  Scorer block_scorer_;
  Scratch scratch_;
  std::size_t scratch_bytes_ = 0;
  std::optional<Estimator> ours_;  // for a batch of groups, where samples are drawn
  std::optional<double> estimators_snr_db_;
  Windows group_windows_;
  std::optional<Estimator> estimator_;  // the user's, for packets
  Windows windows_;
  Windows resampled_windows_;

  Random random_{0};
  RandomLanes lanes_{};
  std::array<std::uint32_t, choice_count> shifts_{};
  std::vector<Draws> batches_;
  std::vector<Draws> slots_;  // each slot's candidates
  std::vector<float> log_weights_;
  std::vector<float> cumulants_;
  std::vector<float> metrics_;
};

}  // namespace syncbound::detail
