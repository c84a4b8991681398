// A trial's failures as a weighted sample of single groups: the cross-entropy method's elite.
#pragma once

#include <functional>
#include <vector>

#include "sampling/tilted/proposal/gain_distributions.hpp"
#include "sampling/tilted/tilted_trial.hpp"

namespace syncbound::detail {

// A way of failing that is negligible in one trial may not be in the next. So in a pool, the blocks
// with a cumulant above `decisive`, which can lose their packet alone, keep a weight however rare
// they are.
class EliteSample {
 public:
  struct Member {
    const float* records;   // strided by batch_size
    const float* features;  // the same
    double timing_error;
    double weight;

    [[nodiscard]] double record(std::ptrdiff_t row) const { return records[row * batch_size]; }
    [[nodiscard]] float feature(std::ptrdiff_t block, int index) const {
      return features[(block * feature_count + index) * batch_size];
    }
  };
  using Function = std::function<double(const Member&)>;

  EliteSample(const TiltedPoint& point, const TiltedTrial& trial, double decisive);

  [[nodiscard]] const std::vector<Member>& members() const { return members_; }

  // The weighted sum.
  [[nodiscard]] double sum(const Function& function) const;

  // The members' weights times a component's `responsibility` for them. The prior, a weak one, is
  // all the failures together.
  [[nodiscard]] std::vector<double> weights_for(const Function& responsibility,
                                                bool with_prior) const;

  // About `count` blocks of equal weight, by systematic resampling.
  [[nodiscard]] std::vector<Features> resample(const std::vector<double>& weights, int count) const;

  // The distribution of `bin_of`, drawn towards `prior` as far as it may be noise. Members with a
  // negative bin are left out.
  [[nodiscard]] std::vector<double> histogram(const std::vector<double>& weights,
                                              const std::vector<double>& prior,
                                              const Function& bin_of) const;

 private:
  int blocks_;  // in a group
  double prior_;
  std::vector<Member> members_;
};

}  // namespace syncbound::detail
