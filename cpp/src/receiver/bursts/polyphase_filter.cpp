#include "receiver/bursts/polyphase_filter.hpp"

#include <algorithm>

#include "simd/complex_rows.hpp"
#include "simd/dispatch.hpp"

namespace syncbound::detail {
namespace {

// Between so many pulses in a symbol, linear interpolation is good to 80 dB.
constexpr double least_phases_per_symbol = 128;

}  // namespace

PolyphaseFilter::PolyphaseFilter(const BurstFormat& format, int reach)
    // An even number puts a rectangle's edges on the edges of the samples, at a whole upsampling.
    : phases_(2 * static_cast<int>(std::ceil(least_phases_per_symbol / 2 / format.upsampling))),
      half_(static_cast<int>(format.pulse.band_limited() ? reach * format.upsampling
                                                         : (format.upsampling + 1) / 2)),
      count_(2 * half_ + 2),
      stride_(padded(count_)),
      taps_(std::size_t{1} * phases_ * stride_) {
  const double upsampling = format.upsampling;
  for (int phase = 0; phase < phases_; ++phase) {
    for (int tap = 0; tap < count_; ++tap) {
      const double distance = tap - half_ - 1.0 * phase / phases_;
      const double height = format.pulse.band_limited()
                                ? format.pulse.at(distance / upsampling)
                                : std::clamp((upsampling + 1) / 2 - std::abs(distance), 0.0, 1.0);
      taps_[phase * stride_ + tap] = static_cast<float>(height / std::sqrt(upsampling));
    }
  }
}

void shift_samples(SplitRows<const float> from, int count, double cycles_per_sample, double origin,
                   SplitRows<float> to) {
  const Complex start = std::polar(1.0, -2 * pi * cycles_per_sample * origin);
  const Complex step = std::polar(1.0, 2 * pi * cycles_per_sample);
  kernels<RecordingKernels>().shift(from, count, {start.real(), start.imag()},
                                    {step.real(), step.imag()}, to);
}

}  // namespace syncbound::detail
