// The proposal distribution of the true delay's sample interval, which a batch shares, and of the
// target towards which the data are tilted. The two are related, because a false lock needs a true
// delay that leaves room for its target in the search range.
#pragma once

#include "sampling/tilted/proposal/design.hpp"
#include "sampling/tilted/proposal/tilted_point.hpp"

namespace syncbound::detail {

class DelayDistribution {
 public:
  DelayDistribution() = default;
  DelayDistribution(const TiltedPoint& point, const Design& design);

  [[nodiscard]] int interval_at(double quantile) const;
  // Returns the log of the interval's importance weight.
  [[nodiscard]] float log_weight(int interval) const { return log_weights_[interval]; }
  // This is empty if the data are never tilted.
  [[nodiscard]] const std::vector<float>& target_weights() const { return target_weights_; }

 private:
  std::vector<double> cumulative_ = {1};
  std::vector<float> log_weights_ = {0};
  std::vector<float> target_weights_;
};

}  // namespace syncbound::detail
