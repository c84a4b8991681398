// The elite sample of the cross-entropy method: the failures of a trial run, as a weighted sample
// of single synchronization groups.
#pragma once

#include <functional>
#include <vector>

#include "sampling/tilted/proposal/gain_fit.hpp"
#include "sampling/tilted/tilted_trial.hpp"

namespace syncbound::detail {

// One group of a failed packet. Its pointers lead into the trial run's DrawRecords.
struct EliteGroup {
  const float* records;
  const float* features;
  double timing_error;
  double weight;

  [[nodiscard]] double record(std::ptrdiff_t row) const { return records[row * batch_size]; }
  [[nodiscard]] float feature(std::ptrdiff_t block, int index) const {
    return features[(block * feature_count + index) * batch_size];
  }
};

class EliteSample {
 public:
  using Function = std::function<double(const EliteGroup&)>;

  // In a pool, a block is decisive if its cumulant is above `decisive`, because it can then lose
  // its packet on its own. Decisive blocks keep some weight however rare they are, since a failure
  // mode that is negligible in one trial run may not be negligible in the next.
  EliteSample(const TiltedPoint& point, const TiltedTrial& trial, double decisive);

  [[nodiscard]] const std::vector<EliteGroup>& groups() const { return groups_; }

  // Returns the weighted sum of a function of the groups.
  [[nodiscard]] double sum(const Function& function) const;

  // Returns each group's weight times a component's `responsibility` for it. With `with_prior`, all
  // the failures together are added as a weak prior.
  [[nodiscard]] std::vector<double> weights_for(const Function& responsibility,
                                                bool with_prior) const;

  // Returns about `count` equally weighted blocks, by systematic resampling.
  [[nodiscard]] std::vector<GainFeatures> resample(const std::vector<double>& weights,
                                                   int count) const;

  // Returns the histogram of the bins in one row of the records, leaving out negative bins. It is
  // shrunk towards `prior` to the extent that the difference may be noise.
  [[nodiscard]] std::vector<double> histogram(const std::vector<double>& weights,
                                              const std::vector<double>& prior,
                                              RecordRow row) const;

 private:
  void add_failures(const TiltedTrial& trial, int groups);
  void add_decisive_blocks(const TiltedPoint& point, const TiltedTrial& trial, double decisive);

  int blocks_per_group_;
  double prior_responsibility_ = 0;
  std::vector<EliteGroup> groups_;
};

}  // namespace syncbound::detail
