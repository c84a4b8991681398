#include "receiver/synchronizer/pilot_sampler.hpp"

#include <algorithm>

#include "model/layout.hpp"
#include "model/link.hpp"
#include "receiver/synchronizer/kernel.hpp"
#include "simd/dispatch.hpp"
#include "simd/pairs.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {

PilotSampler::PilotSampler(const Link& link)
    : shape_(link),
      upsampling_(link.upsampling),
      window_(window_size(link)),
      positions_(positions_in_window(pilot_indices(link), receiver_of(link))) {
  if (shape_.band_limited()) band_limited_.emplace(shape_, upsampling_, shape_.margin());
  taps_.resize(band_limited_ ? band_limited_->size() : upsampling_ + 1);
}

void PilotSampler::set_delay(double delay) {
  if (delay == std::exchange(delay_, delay)) return;
  const double whole = std::floor(delay * upsampling_);
  if (band_limited_) band_limited_->set_delay(delay);
  start_ = band_limited_ ? band_limited_->start() : static_cast<int>(whole);
  energy_ = 0;
  for (int i = 0; i < length(taps_); ++i) {
    taps_[i].re = band_limited_ ? band_limited_->samples()[i]
                                : shape_.sample(i, delay * upsampling_ - whole, upsampling_) /
                                      std::sqrt(upsampling_);
    energy_ += square(taps_[i].re);
  }
  const double scale = 1 / energy_;
  for (Pair<double>& tap : taps_) tap.im = tap.re *= scale;
}

// Only a part of the pulse is in the window.
Complex PilotSampler::truncated_sample(const Complex* window, int position) const {
  const int first = position + start_;
  Complex sum = 0;
  double energy = 0;
  for (int i = std::max(-first, 0); i < std::min(length(taps_), window_ - first); ++i) {
    sum += taps_[i].re * window[first + i];
    energy += square(taps_[i].re) * energy_;
  }
  return energy > 0 ? sum / energy : 0;
}

void PilotSampler::sample(const Complex* window, Complex* samples) const {
  const auto begin = std::lower_bound(positions_.begin(), positions_.end(), -start_);
  const auto end = std::upper_bound(begin, positions_.end(), window_ - length(taps_) - start_);
  const std::ptrdiff_t first = begin - positions_.begin();
  const PulseMatch match = {taps_.data(), length(taps_), start_, positions_.data() + first,
                            static_cast<int>(end - begin)};
  kernels<CorrelationKernels>().match_pulses(match, as_pairs(window), as_pairs(samples + first));
  for (int k = 0; k < length(positions_); ++k) {
    if (k < first || k >= first + match.count) samples[k] = truncated_sample(window, positions_[k]);
  }
}

}  // namespace syncbound::detail
