#include "bound/monte_carlo/transmitter.hpp"

#include <algorithm>

#include "bound/mgf/noise_lattice.hpp"
#include "model/layout.hpp"
#include "simd/dispatch.hpp"
#include "simd/pairs.hpp"

namespace syncbound::detail {
namespace {

// The lattice omits noise that is this many nats less likely than the packet's failure, or than the
// bulk of the tilted noise.
constexpr double lattice_depth = 12;
constexpr double widest_lattice = 10;  // Noise beyond this radius has a probability under 1e-43.

// The symbols are tilted only in a block that is long enough to repay the cost. The block must also
// have little ISI and no residual CFO, because the symbols' tilted distribution ignores both.
constexpr int least_tilted_symbols = 16;
constexpr double most_tilted_timing_error = 0.1;
// This share of the probability is spread evenly, so that every point can be drawn.
constexpr double untilted_point_share = 0.01;

// The kernels draw noise of unit variance. Stronger noise is the same as weaker gains with a larger
// s, but for the scale of the samples.
Block in_unit_noise(const BlockPart& part) {
  Block block = part.block;
  block.estimate /= std::sqrt(part.noise);
  block.gain /= std::sqrt(part.noise);
  return block;
}

SaddleGuide in_unit_noise(const BlockPart& part, SaddleGuide guide) {
  guide.s *= part.noise;
  return guide;
}

void restore_scale(const BlockPart& part, SampleLanes* samples) {
  const auto scale = static_cast<float>(std::sqrt(part.noise));
  for (int k = part.first; scale != 1 && k < part.first + part.count; ++k) {
    for (float& value : samples[k].residual.re) value *= scale;
    for (float& value : samples[k].residual.im) value *= scale;
  }
}

bool tilts_symbols(const Alphabet& alphabet, const BlockPart& part) {
  const Block& block = part.block;
  if (block.frequency_error != 0 || !(std::abs(block.timing_error) < most_tilted_timing_error))
    return false;
  if (alphabet.gaussian()) return true;
  // With one orbit, as in PSK, all points are equally likely under the tilt too.
  return length(alphabet.representatives) > 1 && part.count >= least_tilted_symbols;
}

// Returns the channel that the sent symbol sees, without the ISI and the residual CFO.
Segment without_isi(const BlockChannel& channel, const Block& block) {
  const Complex gain = channel.amplitude() * block.gain;
  return {1, channel.amplitude() * block.estimate, channel.tap(block, 0).real() * gain};
}

// Given a Gaussian symbol x, the MGF over the noise is a constant times exp(growth |x|^2). So the
// tilted symbol is Gaussian too, and this function returns its variance.
double tilted_symbol_variance(const Segment& segment, const SaddleGuide& guide) {
  const double a = segment.estimate;
  const double c = guide.s / (1 + guide.s * a * a);
  const double bend = guide.zeta * c * guide.s * a * a;
  const Complex mismatch = segment.gain - a;
  const double growth = guide.zeta * (guide.s * std::norm(mismatch) - c * std::norm(segment.gain)) +
                        std::norm(bend * mismatch - guide.zeta * c * a) / (1 - bend);
  constexpr double most_growth = 0.9;  // The variance has a pole at 1.
  return 1 / (1 - std::min(growth, most_growth));
}

}  // namespace

// Fills isi_taps_, and sizes symbols_ for the sent symbols and all symbols that the taps reach.
// After a timing slip that is longer than the block, the two ranges share no symbols. A longer slip
// is no different, so it needs no more memory.
Transmitter::Offsets Transmitter::lay_out_taps(const BlockChannel& channel, const Block& block) {
  const Lags lags = channel.lags(block);
  isi_taps_.clear();
  for (int lag = lags.last; lag >= lags.first && lags.last > lags.first; --lag)
    isi_taps_.push_back(to_kernel_float(lag == 0 ? 0 : channel.tap(block, lag)));
  const int span = channel.indices().back() + 1;
  const int shift = std::clamp(lags.last, -span, span + length(isi_taps_));
  const Offsets offsets = {std::max(shift, 0), std::max(-shift, 0)};
  symbols_.resize(std::max(offsets.sent, offsets.interferers + length(isi_taps_)) + span);
  return offsets;
}

SymbolDistribution Transmitter::tilted_symbols(const PacketFormat& format, const BlockPart& part,
                                               PacketCgf& cgf, const SaddleGuide& guide) {
  const Alphabet& alphabet = format.alphabet;
  if (alphabet.gaussian()) {
    const Segment scaled = without_isi(format.channel, in_unit_noise(part));
    return {alphabet.symbol_set(), nullptr,
            to_kernel_float(tilted_symbol_variance(scaled, in_unit_noise(part, guide)))};
  }
  Segment segment = without_isi(format.channel, part.block);
  segment.noise = part.noise;
  const std::vector<double> tilted = cgf.tilted_probabilities(segment, guide.zeta);
  probabilities_.clear();
  for (const double probability : tilted) {
    probabilities_.push_back(to_kernel_float((1 - untilted_point_share) * probability +
                                             untilted_point_share / length(tilted)));
  }
  return {alphabet.symbol_set(), probabilities_.data()};
}

Transmitter::NoiseTilt Transmitter::noise_tilt(const PacketFormat& format, const Block& block,
                                               const SaddleGuide& guide) const {
  const Alphabet& alphabet = format.alphabet;
  // The tilted noise of Gaussian symbols has a closed form, and needs no lattice.
  if (alphabet.gaussian() || guide.zeta == 0) return {guide.zeta, 0};

  const Segment segment = without_isi(format.channel, block);
  const double depth = lattice_depth + std::log(1.0 * format.blocks * format.symbols);
  const double largest_shift = guide.zeta * guide.s * segment.estimate * 2 * alphabet.radius;
  const double radius = std::min(
      {std::sqrt(depth - guide.log_error), std::sqrt(depth) + largest_shift, widest_lattice});

  // A tilt changes nothing if no noise on the lattice can take a sample to a decision boundary. The
  // distortion bounds how far the estimation error, the rotation and the ISI can move a unit
  // symbol.
  const Complex gain = format.channel.amplitude() * block.gain;
  double distortion = std::abs(segment.gain - segment.estimate) +
                      (block.frequency_error != 0 ? 2 * std::abs(gain) : 0);
  for (const Pair<float> tap : isi_taps_) distortion += std::abs(gain * widen(tap));
  const double margin =
      segment.estimate * alphabet.least_distance / 2 - distortion * alphabet.radius;
  return margin < radius ? NoiseTilt{guide.zeta, radius + lattice_step / 2} : NoiseTilt{0, 0};
}

// Fills gains_ with the channel gain of each data symbol, which the residual CFO rotates.
void Transmitter::rotate_gains(const BlockChannel& channel, const BlockPart& part) {
  const Complex gain = channel.amplitude() * in_unit_noise(part).gain;
  if (part.block.frequency_error == 0) {
    gains_.assign(part.count, to_kernel_float(gain));
    return;
  }
  rotations_.resize(channel.indices().size());
  fill_rotations(channel.indices(), -part.block.frequency_error, 0, rotations_.data());
  gains_.clear();
  for (const Complex rotation : rotations_)
    gains_.push_back(to_kernel_float(times(gain, rotation)));
}

void Transmitter::send(const PacketFormat& format, const Block& block, PacketCgf& cgf,
                       const SaddleGuide& guide, RandomLanes& random, SampleLanes* samples,
                       Lanes<double>& log_weights) {
  const auto& kernel = kernels<TransmitKernels>();
  const Alphabet& alphabet = format.alphabet;
  const BlockChannel& channel = format.channel;
  const std::vector<int>& indices = channel.indices();

  const Offsets offsets = lay_out_taps(channel, block);
  kernel.draw_symbols({alphabet.symbol_set()}, nullptr, length(symbols_), random, symbols_.data(),
                      log_weights.data());
  for_each_part(format, block, [&](const BlockPart& part) {
    if (guide.zeta <= 0 || !tilts_symbols(alphabet, part)) return;
    kernel.draw_symbols(tilted_symbols(format, part, cgf, guide), &indices[part.first], part.count,
                        random, &symbols_[offsets.sent], log_weights.data());
  });

  Transmission run{};
  run.set = alphabet.symbol_set();
  run.sent = &symbols_[offsets.sent];
  run.interferers = &symbols_[offsets.interferers];
  run.isi_taps = {isi_taps_.data(), length(isi_taps_)};
  run.sent_tap = to_kernel_float(channel.tap(block, 0).real());
  for_each_part(format, block, [&](const BlockPart& part) {
    const Block scaled = in_unit_noise(part);
    const SaddleGuide scaled_guide = in_unit_noise(part, guide);
    const NoiseTilt tilt = noise_tilt(format, scaled, scaled_guide);
    run.s = to_kernel_float(scaled_guide.s);
    run.estimate = to_kernel_float(channel.amplitude() * scaled.estimate);
    run.zeta = to_kernel_float(tilt.zeta);
    run.noise_nodes = noise_lattice(alphabet.axes == 0, tilt.radius, noise_nodes_);
    rotate_gains(channel, part);
    void* scratch = scratch_.reserve(kernel.transmit_scratch(run));
    for (int done = 0; done < part.count; done += symbols_per_poll) {
      workers_->poll();
      run.count = std::min(symbols_per_poll, part.count - done);
      run.indices = &indices[part.first + done];
      run.gains = &gains_[done];
      kernel.transmit(run, random, scratch, samples + part.first + done, log_weights.data());
    }
    restore_scale(part, samples);
  });
}

}  // namespace syncbound::detail
