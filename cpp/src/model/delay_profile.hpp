// The multipath channel of an OFDM link: its power delay profile, and the correlation of the fading
// across the subcarriers. Delays are in useful symbols.
#pragma once

#include <syncbound/link.hpp>
#include <vector>

namespace syncbound::detail {

class PowerDelayProfile {
 public:
  explicit PowerDelayProfile(const Link& link);

  // Returns the mean of g[m + lag] * conj(g[m]), for scattering g of unit power on subcarrier m.
  [[nodiscard]] Complex correlation(int lag) const;

  // Returns the share of the scattered power that arrives later than `delay`.
  [[nodiscard]] double power_beyond(double delay) const;

  // Returns about the numerical rank of the correlation among so many subcarriers.
  [[nodiscard]] int rough_rank(int subcarriers) const;

 private:
  struct Path {
    double delay;
    double power;
  };

  double spread_;
  std::vector<Path> paths_;  // It is empty for the exponential profile.
};

// Returns the rms delay spread of taps, in units of the distance from the first to the last.
double relative_spread(const std::vector<DelayTap>& taps);

}  // namespace syncbound::detail
