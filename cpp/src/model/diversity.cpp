// Link::effective_diversity, which is the inverse of the variance of a packet's mean channel power.
#include <cmath>

#include "model/delay_profile.hpp"
#include "model/link.hpp"
#include "support/numeric.hpp"

namespace syncbound {
namespace {

using namespace detail;

// The means of a correlation's real part and of its squared magnitude, over all pairs of points.
struct MeanCorrelation {
  double real = 0;
  double squared = 0;
};

template <class Correlation>
MeanCorrelation mean_over_pairs(int points, Correlation at_lag) {
  MeanCorrelation mean;
  for (int lag = 0; lag < points; ++lag) {
    const double share = (lag == 0 ? 1 : 2) * (points - lag) / square(points);
    const Complex correlation = at_lag(lag);
    mean.real += share * correlation.real();
    mean.squared += share * std::norm(correlation);
  }
  return mean;
}

}  // namespace

double Link::effective_diversity() const {
  validate(*this);
  const PowerDelayProfile profile(*this);
  const MeanCorrelation frequency =
      mean_over_pairs(subcarrier_count(*this), [&](int lag) { return profile.correlation(lag); });
  const MeanCorrelation time =
      mean_over_pairs(doppler > 0 ? symbol_periods(*this) : 1,
                      [&](int lag) { return j0(2 * pi * doppler * symbol_spacing(*this) * lag); });
  const auto [mean, variance] = fading_of(*this);
  return blocks * antennas /
         (square(variance) * time.squared * frequency.squared +
          2 * variance * square(mean) * time.real * frequency.real);
}

}  // namespace syncbound
