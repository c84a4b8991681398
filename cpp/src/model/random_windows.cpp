#include "model/random_windows.hpp"

#include <syncbound/channel.hpp>

#include "model/link_checks.hpp"
#include "simd/dispatch.hpp"
#include "simd/kernel.hpp"
#include "simd/pairs.hpp"
#include "support/batches.hpp"
#include "support/check.hpp"

namespace syncbound {
namespace detail {

RandomWindows::RandomWindows(const Link& link, double snr_db)
    : link_(&link),
      fading_(fading_of(link)),
      source_(link, snr_db),
      data_(source_.data_symbols()),
      normals_(divide_up(window() + 1, batch_size) * batch_size) {
  if (!channel_moves(link)) return;
  channel_.emplace(link);
  gains_ = ComplexRows(1, block_length(link));
}

// A range of 0 takes no number from the stream.
double RandomWindows::draw_within(double largest, Random& random) {
  return largest > 0 ? largest * (2 * random.uniform() - 1) : 0;
}

Complex RandomWindows::draw_symbol(Random& random) const {
  const std::vector<Complex>& points = source_.points();
  if (!points.empty()) return points[random.below(length(points))];
  const double re = random.normal();
  return source_.data_amplitude() / std::sqrt(2) * Complex(re, random.normal());
}

// Passes a waveform through the fading and the noise of one antenna, and returns the gain.
Complex RandomWindows::receive(const std::vector<Complex>& waveform, RandomLanes& lanes,
                               Complex* samples) {
  const int size = window();
  kernels<NoiseKernels>().complex_normals(lanes, as_pairs(normals_.data()), normals_.size());
  const Complex gain = fading_.mean + std::sqrt(fading_.variance) * normals_[size];
  const Complex j_gain(-gain.imag(), gain.real());
  for (int i = 0; i < size; ++i)
    samples[i] = waveform[i].real() * gain + waveform[i].imag() * j_gain + normals_[i];
  return gain;
}

const float* RandomWindows::draw_normals(Random& random, int count) {
  channel_normals_.resize(count);
  for (float& normal : channel_normals_) normal = static_cast<float>(random.normal());
  return channel_normals_.data();
}

// Passes the block's symbols through the moving channel of one antenna, and returns the first gain.
Complex RandomWindows::receive_moving(double delay, double frequency, Random& random,
                                      RandomLanes& lanes, Complex* samples) {
  channel_->write_gains(draw_normals(random, 2 * channel_->modes()), gains_.from(0));
  const std::vector<Complex>& waveform = source_.waveform(delay, gains_, 0, data_.data());
  kernels<NoiseKernels>().complex_normals(lanes, as_pairs(normals_.data()), normals_.size());
  for (int i = 0; i < window(); ++i) samples[i] = waveform[i] + normals_[i];
  if (const auto& mixer = source_.mixer()) mixer->shift(samples, frequency, delay, samples);
  return widen(gains_.at(0, 0));
}

void RandomWindows::draw(Random random, Complex* samples, Complex* gain, double* delay,
                         double* frequency) {
  RandomLanes lanes = random.lanes();
  double drift = 0;
  for (int block = 0; block < link_->blocks; ++block) {
    const bool starts_group = block == 0 || link_->sync == Sync::per_block;
    delay[block] = starts_group ? link_->max_delay * random.uniform() : delay[0];
    frequency[block] =
        starts_group ? draw_within(link_->max_frequency_offset, random) : frequency[0];
    if (starts_group) drift = draw_within(link_->max_frequency_drift, random);
    for (Complex& symbol : data_) symbol = draw_symbol(random);
    if (channel_) {
      channel_->set_oscillator({source_.mixer() ? 0 : frequency[block], drift, link_->phase_noise,
                                draw_normals(random, block_length(*link_))});
      for (int antenna = 0; antenna < link_->antennas; ++antenna, samples += window())
        *gain++ = receive_moving(delay[block], frequency[block], random, lanes, samples);
      continue;
    }
    const auto& waveform = source_.waveform(delay[block], frequency[block], data_.data());
    for (int antenna = 0; antenna < link_->antennas; ++antenna, samples += window())
      *gain++ = receive(waveform, lanes, samples);
  }
}

}  // namespace detail

ReceivedPilots receive_pilots(const Link& link, double snr_db, std::int64_t count,
                              const ReceiveOptions& options) {
  using namespace detail;
  validate(link);
  check_not_ofdm(link, "for receive_pilots, as OFDM has no pilot window");
  check_snr(snr_db);
  check_count("count", count, 0, limit::samples);
  if (link.pilots.empty()) refuse("pilots", "0", "at least 1 to receive any");
  check_sampled_band(receiver_of(link));
  check_window(window_size(link));
  const RandomWindows prototype(link, snr_db);
  const std::int64_t gains = std::int64_t{link.blocks} * link.antennas;
  const std::int64_t samples = prototype.samples_per_packet();
  check_result_size("count", static_cast<double>(count),
                    static_cast<double>(samples + 2 * gains) * sizeof(Complex));

  Workers workers(options);
  workers.expect(count);
  ReceivedPilots result;
  result.pilots = prototype.pilots();
  result.window = prototype.window();
  grow(result.samples, count * samples, workers);
  grow(result.gain, count * gains, workers);
  grow(result.delay, count * link.blocks, workers);
  grow(result.frequency, count * link.blocks, workers);
  const Random random(options.seed);
  const auto draw_packet = [&](RandomWindows& windows, std::int64_t packet) {
    windows.draw(random.split(packet), &result.samples[packet * samples],
                 &result.gain[packet * gains], &result.delay[packet * link.blocks],
                 &result.frequency[packet * link.blocks]);
  };
  for_each_item(workers, count, samples, prototype, draw_packet);
  return result;
}

}  // namespace syncbound
