// What a trial's failures say about single groups.
#pragma once

#include <functional>
#include <vector>

#include "average/gain_laws.hpp"
#include "average/trial.hpp"

namespace syncbound::detail {

// In a pool, blocks with more than `jump_harm` get a share of their own, from the worst of the
// packets that have one. So the search for failures by one strong, slipped block goes on even
// while all the failures in sight come from fading.
class Evidence {
 public:
  Evidence(const Scene& scene, const Trial& trial, double jump_harm);

  // The part of the failures that a recipe would have drawn.
  [[nodiscard]] double share(int recipe) const;

  // The groups' weights as evidence for the recipes `first` to `last`. All the failures together
  // are added as a prior worth a dozen packets.
  [[nodiscard]] std::vector<double> weights_for(int first, int last) const;

  // About `count` blocks of equal weight, by systematic resampling.
  [[nodiscard]] std::vector<Features> resample(const std::vector<double>& weights, int count) const;

  // The distribution of `bin_of(record)`, drawn towards `prior` as far as it may be noise.
  [[nodiscard]] std::vector<double> histogram(const std::vector<double>& weights,
                                              const std::vector<double>& prior, GroupRecord record,
                                              const std::function<int(int)>& bin_of) const;

  // For each whole lag, the weight of the groups whose timing slipped onto it.
  [[nodiscard]] std::vector<double> slips_by_lag(int lags) const;

  // The geometric mean of the pilots' received energy.
  [[nodiscard]] double typical_strength() const;

 private:
  struct Group {
    const float* records;   // strided by batch_size
    const float* features;  // the same
    double timing_error;
    double weight;
  };

  [[nodiscard]] static double read(const float* rows, std::ptrdiff_t row) {
    return rows[row * batch_size];
  }

  const Scene& scene_;
  std::vector<Group> groups_;
  double effective_packets_ = 0;
};

}  // namespace syncbound::detail
