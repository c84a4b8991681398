// The law of the true delay's sample interval, which a batch shares, and of the target that data
// are pulled to. The two are related: a look-alike needs a delay that leaves room for it.
#pragma once

#include "sampling/tilted/proposal/design.hpp"
#include "sampling/tilted/proposal/tilted_point.hpp"

namespace syncbound::detail {

class DelayLaw {
 public:
  DelayLaw() = default;
  DelayLaw(const TiltedPoint& point, const Design& design);

  [[nodiscard]] int interval_at(double quantile) const;
  [[nodiscard]] float log_weight(int interval) const { return log_weights_[interval]; }
  [[nodiscard]] const std::vector<float>& target_weights() const { return target_weights_; }

 private:
  std::vector<double> cumulative_ = {1};
  std::vector<float> log_weights_ = {0};
  std::vector<float> target_weights_;  // empty unless data are pulled
};

}  // namespace syncbound::detail
