// Draws weighted synchronization groups from a Design's proposal, one batch at a time. This class
// prepares the input of the kernel in vector/groups.cpp, and runs it.
#pragma once

#include <optional>
#include <vector>

#include "receiver/synchronizer/estimator.hpp"
#include "sampling/measurement/trial.hpp"
#include "sampling/tilted/proposal/delay_distribution.hpp"
#include "sampling/tilted/proposal/kernel.hpp"
#include "support/aligned.hpp"

namespace syncbound::detail {

// What the adaptation needs to know about how a batch was drawn. The arrays are empty unless the
// batch is recorded.
struct DrawRecords {
  [[nodiscard]] bool recorded() const { return !features.empty(); }

  // Returns the index at which a block's features start, or a row of a group's record.
  static std::size_t feature_index(std::size_t block) { return block * feature_count * batch_size; }
  static std::size_t record_index(std::size_t group, std::size_t row = 0) {
    return (group * record_count + row) * batch_size;
  }

  std::vector<float> features;               // [block][feature_count][batch_size]
  std::vector<float> records;                // [group][record_count][batch_size]
  std::vector<float> tilt_responsibilities;  // [pool_tilt_count][batch_size], only from a pool
};

struct DrawnBatch : WeightedBatch, DrawRecords {
  DrawnBatch(int blocks, int groups, bool with_records);
};

// Where the windows go if a user's synchronizer is to estimate them later. With no `windows`, the
// built-in synchronizer estimates them at once.
struct WindowDestination {
  Windows* windows = nullptr;
  int packet = 0;  // the first
  int block = 0;   // in each packet
};

// This class has working memory, so each thread needs its own.
class GroupSampler {
 public:
  GroupSampler(const TiltedPoint& point, const Design& design, Workers& workers)
      : point_(&point), design_(&design), workers_(&workers) {}

  // Rebuilds the tables from the point and the design, which may have changed.
  void refresh();

  // Sets the random stream of the following draws.
  void start(Random random);
  // A pool's resampling continues with the same two generators.
  Random& random() { return random_; }
  RandomLanes& random_lanes() { return lanes_; }

  // Draws a batch of packets that are one group each.
  void draw_packets(DrawnBatch& packets, WindowDestination destination);

  // Fills every row of `blocks` with groups that are one block each. `log_weight` is
  // [row][batch_size].
  void draw_blocks(DrawnBatch& blocks, float* log_weight, WindowDestination destination = {});

 private:
  void shift_lattice();
  // `quantile` picks the sample interval of the batch's delays.
  void draw_row(DrawnBatch& drawn, int row, float* log_weight, double quantile,
                WindowDestination destination);

  const TiltedPoint* point_;
  const Design* design_;
  Workers* workers_;
  Mixture mixture_{};
  DelayDistribution delays_;
  Scratch scratch_;
  std::size_t scratch_bytes_ = 0;
  // Where samples are drawn, the built-in synchronizer runs outside the kernel, on these windows.
  std::optional<Estimator> estimator_;
  std::optional<double> estimator_snr_db_;
  Windows windows_;

  Random random_{0};
  RandomLanes lanes_{};
  std::array<std::uint32_t, lattice_dimensions> lattice_shifts_{};
};

// Copies an estimator's output, which is [packet][block], into `rows` rows of a batch from `first`
// on. Returns the start of the next batch's output.
const Block* copy_estimates(const Block* blocks, int first, int rows, Batch<float>& batch);

}  // namespace syncbound::detail
