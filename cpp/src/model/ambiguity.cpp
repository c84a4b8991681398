#include "model/ambiguity.hpp"

#include <algorithm>

#include "model/symbols.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

// These further lags serve the look-ups just past the end of the delay range.
constexpr int spare_lags = 8;
// The search for sidelobes takes this many steps per lobe, and finds their heights to 0.5%.
constexpr double steps_per_lobe = 16;

}  // namespace

Ambiguity::Ambiguity(const Link& link)
    : pulse_(link),
      upsampling_(link.upsampling),
      pilots_(unit_power(link.pilots)),
      indices_(pilot_indices(link)),
      moments_(pilot_moments(pilots_, indices_)) {
  const int count = length(pilots_);
  lag_sums_.resize(static_cast<int>(link.max_delay) + spare_lags + 2 * pulse_.margin());
  for (int k = 0; k < count; ++k) {
    for (int l = k; l < count && indices_[l] - indices_[k] < length(lag_sums_); ++l)
      lag_sums_[indices_[l] - indices_[k]] += std::conj(pilots_[k]) * pilots_[l] / (1.0 * count);
  }
}

Complex Ambiguity::lag_sum(int lag) const {
  if (std::abs(lag) >= length(lag_sums_)) return 0;
  return lag < 0 ? std::conj(lag_sums_[-lag]) : lag_sums_[lag];
}

Complex Ambiguity::overlap_at(double symbols) const {
  const auto before = static_cast<int>(std::floor(symbols));
  Complex sum = 0;
  for (int lag = before - pulse_.margin(); lag <= before + 1 + pulse_.margin(); ++lag)
    sum += lag_sum(lag) * pulse_.autocorrelation(symbols - lag);
  return sum;
}

Complex Ambiguity::overlap(int samples) const { return overlap_at(1.0 * samples / upsampling_); }

Complex Ambiguity::overlap_between(double later, double earlier) const {
  if (pulse_.band_limited()) return overlap_at((later - earlier) / upsampling_);
  // A sampled rectangle is a linear interpolation of the rectangles at the two nearest sample
  // instants.
  const double later_fraction = later - std::floor(later);
  const double earlier_fraction = earlier - std::floor(earlier);
  const auto lag = static_cast<int>(std::floor(later) - std::floor(earlier));
  const double same_lag =
      (1 - later_fraction) * (1 - earlier_fraction) + later_fraction * earlier_fraction;
  return same_lag * overlap(lag) + later_fraction * (1 - earlier_fraction) * overlap(lag + 1) +
         (1 - later_fraction) * earlier_fraction * overlap(lag - 1);
}

Complex Ambiguity::frequency_overlap(double shift) const {
  Complex sum = 0;
  for (int k = 0; k < length(pilots_); ++k)
    sum += std::polar(std::norm(pilots_[k]), -2 * pi * shift * indices_[k]);
  return sum / (1.0 * length(pilots_));
}

std::vector<double> Ambiguity::sidelobes(double max_shift, int count) const {
  const int steps =
      static_cast<int>(steps_per_lobe * max_shift * (indices_.back() - indices_[0])) + 1;
  // The last entry stays 0, so that a correlation that is still rising at the end makes a peak.
  std::vector<Complex> sums(steps + 2);
  for (int k = 0; k < length(pilots_); ++k) {
    const Complex rotation = std::polar(1.0, 2 * pi * indices_[k] * max_shift / steps);
    Complex term = std::norm(pilots_[k]);
    for (int step = 0; step <= steps; ++step, term *= rotation) sums[step] += term;
  }
  // The heights are negated, so that sorting puts the highest first.
  std::vector<std::pair<double, double>> peaks;
  for (int step = 1; step <= steps; ++step) {
    const double height = std::norm(sums[step]);
    if (height > std::norm(sums[step - 1]) && height >= std::norm(sums[step + 1]))
      peaks.emplace_back(-height, max_shift * step / steps);
  }
  std::sort(peaks.begin(), peaks.end());
  std::vector<double> shifts(std::min(count, length(peaks)));
  for (int k = 0; k < length(shifts); ++k) shifts[k] = peaks[k].second;
  return shifts;
}

}  // namespace syncbound::detail
