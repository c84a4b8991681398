#include "model/moving_channel.hpp"

#include "model/doppler.hpp"
#include "model/kernel.hpp"
#include "simd/dispatch.hpp"

namespace syncbound::detail {

MovingChannel::MovingChannel(const Link& link)
    : symbols_(block_length(link)),
      fading_(fading_of(link)),
      cycles_(padded(symbols_)),
      rotations_(1, symbols_) {
  const Eigen::MatrixXd modes = doppler_modes(link);
  weights_.resize(modes.cols());
  shapes_.resize(weights_.size() * padded(symbols_));
  Eigen::MatrixXf::Map(shapes_.data(), padded(symbols_), modes.cols()).topRows(symbols_) =
      modes.cast<float>();
}

void MovingChannel::set_oscillator(const Oscillator& oscillator) {
  const double deviation = oscillator.phase_noise / (2 * pi);
  double wander = 0;
  for (int k = 0; k < symbols_; ++k) {
    if (k > 0 && deviation > 0) wander += deviation * oscillator.normals[k - 1];
    // The whole cycles are dropped in double precision.
    const double cycles = k * (oscillator.frequency + k * oscillator.drift / 2) + wander;
    cycles_[k] = static_cast<float>(cycles - static_cast<int>(cycles));
  }
  kernels<ChannelKernels>().rotations(cycles_.data(), rotations_.from(0));
}

void MovingChannel::write_gains(const float* normals, SplitRows<float> gains) {
  const auto deviation = static_cast<float>(std::sqrt(fading_.variance / 2));
  for (int mode = 0; normals != nullptr && mode < modes(); ++mode, normals += 2)
    weights_[mode] = {deviation * normals[0], deviation * normals[1]};
  const FadingSum fading = {static_cast<float>(fading_.mean), shapes_.data(), weights_.data(),
                            modes()};
  kernels<ChannelKernels>().gains(fading, rotations_.view(0), gains);
}

}  // namespace syncbound::detail
