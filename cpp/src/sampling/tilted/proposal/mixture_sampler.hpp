// Draws the tilted sampler's weighted packets, in independent replicates.
//
// Where the blocks share a delay, a packet is one synchronization group, and a replicate is one
// batch. Where the blocks are independent, a replicate is a pool of single blocks together with the
// packets that are resampled from it.
#pragma once

#include "bound/scorer.hpp"
#include "sampling/tilted/proposal/group_sampler.hpp"
#include "support/aligned.hpp"

namespace syncbound::detail {

// This class has working memory, so each thread needs its own.
class MixtureSampler {
 public:
  MixtureSampler(const TiltedPoint& point, const Design& design, Workers& workers);

  // Returns the packets that a replicate should have.
  static int replicate_size(const TiltedPoint& point);
  // Returns the replicates to draw in one call. A user's synchronizer is faster with many at once.
  static int replicates_per_call(const TiltedPoint& point);
  // Returns roughly the memory that a MixtureSampler and a Scorer need.
  static std::size_t bytes(const TiltedPoint& point);

  // Rebuilds the tables from the point and the design, which may have changed.
  void refresh();

  // Returns the batches of `count` replicates of `size` packets each, which are valid until the
  // next call. Each replicate draws from the split of `random` at its own index. With a pool,
  // `count` must be 1, and `size` can be less than replicate_size().
  std::vector<DrawnBatch>& draw(const Random& random, std::int64_t first_replicate, int count,
                                int size, bool recorded);

  // Fills every row of `blocks` with single blocks, which the built-in synchronizer has estimated.
  // `log_weight` is [row][batch_size].
  void draw_blocks(Random random, DrawnBatch& blocks, float* log_weight);

 private:
  [[nodiscard]] WindowDestination destination(int packet, int block);
  void fill_pool(bool recorded);
  void score_pool();
  void resample_pool();
  void copy_picked_windows(const int* picks, int slot, std::size_t first_packet);
  void run_user_synchronizer(const Windows& windows);

  const TiltedPoint* point_;
  const Design* design_;
  GroupSampler groups_;
  std::vector<DrawnBatch> batches_;

  std::optional<Estimator> user_estimator_;
  std::optional<double> estimator_snr_db_;
  Windows windows_;
  Windows resampled_windows_;

  // The pool has a slot for each block of a packet. The last three arrays are [slot][candidate].
  Scorer block_scorer_;
  Scratch pool_scratch_;
  std::vector<DrawnBatch> slots_;
  std::vector<float> log_weights_;
  std::vector<float> cumulants_;
  std::vector<float> metrics_;  // This is empty with no detector.
};

}  // namespace syncbound::detail
