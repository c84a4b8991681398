#include "model/moving_channel.hpp"

#include <algorithm>

#include "model/kernel.hpp"
#include "simd/dispatch.hpp"

namespace syncbound::detail {

MovingChannel::MovingChannel(const Link& link, std::shared_ptr<const FadingModes> modes)
    : modes_(std::move(modes)),
      is_grid_(is_ofdm(link)),
      periods_(symbol_periods(link)),
      spacing_(symbol_spacing(link)),
      fading_(fading_of(link)),
      shapes_(modes_->time.cols() * padded(periods_)),
      weights_(modes_->count),
      cycles_(padded(periods_)),
      rotations_(1, periods_),
      timing_phases_(subcarrier_count(link)),
      amplitudes_(is_grid_ ? periods_ * modes_->components.cols() : 0) {
  Eigen::MatrixXf::Map(shapes_.data(), padded(periods_), modes_->time.cols()).topRows(periods_) =
      modes_->time.cast<float>();
}

void MovingChannel::set_oscillator(const Oscillator& oscillator) {
  const double deviation = std::sqrt(spacing_) * oscillator.phase_noise / (2 * pi);
  double wander = 0;
  for (int k = 0; k < periods_; ++k) {
    if (k > 0 && deviation > 0) wander += deviation * oscillator.normals[k - 1];
    const double time = k * spacing_;
    // The whole cycles are dropped in double precision.
    const double cycles = time * (oscillator.frequency + time * oscillator.drift / 2) + wander;
    cycles_[k] = static_cast<float>(cycles - static_cast<int>(cycles));
  }
  kernels<ChannelKernels>().rotations(cycles_.data(), rotations_.from(0));
  timing_phases_.set_delay(oscillator.delay);
}

void MovingChannel::write_gains(const float* normals, SplitRows<float> gains) {
  // The components of a grid include the variance.
  const auto deviation = static_cast<float>(std::sqrt((is_grid_ ? 1 : fading_.variance) / 2));
  for (int mode = 0; normals != nullptr && mode < modes(); ++mode, normals += 2)
    weights_[mode] = {deviation * normals[0], deviation * normals[1]};
  if (is_grid_) {
    write_grid(gains);
    return;
  }
  const FadingSum fading = {static_cast<float>(fading_.mean), shapes_.data(), weights_.data(),
                            modes()};
  kernels<ChannelKernels>().gains(fading, rotations_.view(0), gains);
}

// The modes in time give each OFDM symbol's amplitudes of the components, and a kernel adds those.
void MovingChannel::write_grid(SplitRows<float> gains) {
  const auto components = static_cast<int>(modes_->components.cols());
  const int first = modes_->first_scattered;
  const std::size_t stride = padded(periods_);
  std::fill(amplitudes_.begin(), amplitudes_.end(), Pair<float>{});
  Pair<float>* amplitudes = amplitudes_.data();
  for (int symbol = 0; symbol < periods_; ++symbol, amplitudes += components) {
    const Pair<float> rotation = rotations_.at(0, symbol);
    if (first > 0) amplitudes[0] = rotation;
    const Pair<float>* weights = weights_.data();
    for (int a = 0; components > first && a < length(modes_->frequency_counts); ++a) {
      const float re = shapes_[a * stride + symbol] * rotation.re;
      const float im = shapes_[a * stride + symbol] * rotation.im;
      for (int b = 0; b < modes_->frequency_counts[a]; ++b, ++weights) {
        amplitudes[first + b].re += re * weights->re - im * weights->im;
        amplitudes[first + b].im += re * weights->im + im * weights->re;
      }
    }
  }
  std::fill_n(gains.values, 2 * gains.stride, 0.0F);
  kernels<ChannelKernels>().add_grid(
      {modes_->component_rows.view(0), components, amplitudes_.data(), periods_,
       static_cast<int>(modes_->components.rows()), timing_phases_.phases().view(0)},
      gains);
}

}  // namespace syncbound::detail
