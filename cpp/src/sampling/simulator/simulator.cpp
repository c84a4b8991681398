#include "sampling/simulator/simulator.hpp"

#include <algorithm>

#include "model/layout.hpp"
#include "simd/dispatch.hpp"
#include "simd/kernel.hpp"
#include "support/root.hpp"

namespace syncbound::detail {
namespace {

// The standard deviation of the real part, and of the imaginary part, of CN(0, 1).
constexpr double root_half = 0.70710678118654752;

// Polling for cancellation reads the clock, which would slow cheap packets down. So only a packet
// that costs this many nanoseconds gets a poll of its own.
constexpr double cost_worth_a_poll = 1e5;

// The CN(0, 1) variable that is made of the pair of normals at `index`.
Complex complex_normal(const float* normals, std::ptrdiff_t index) {
  return root_half * Complex(normals[2 * index], normals[2 * index + 1]);
}

// The Gaussian distribution function, which turns a standard normal into a uniform variable.
double normal_cdf(double normal) { return gaussian_tail(-normal); }

double normal_quantile(double probability) {
  constexpr double density_at_zero = 0.4;
  constexpr RootSearch search = {0, density_at_zero, -10, 10, 1, 1e-9, 1e-9};
  return find_root(search, [probability](double x) { return normal_cdf(x) - probability; });
}

Complex unit_phasor(Complex gain) { return gain != 0.0 ? gain / std::sqrt(std::norm(gain)) : 1; }

Pair<double> pair_of(Complex z) { return {z.real(), z.imag()}; }

}  // namespace

Simulator::Simulator(const OperatingPoint& point, Workers& workers)
    : link_(simulated_link(point)),
      fading_(fading_of(link_)),
      root_snr_(std::sqrt(from_db(point.snr_db))),
      packets_per_search_(point.synchronizer ? Estimator::packets_per_call(link_) : 1),
      packets_per_poll_(PacketShape(point).cost < cost_worth_a_poll ? batch_size : 1),
      workers_(&workers),
      scorer_(point.trial_bound(), workers),
      gains_(link_.antennas),
      gain_estimates_(link_.antennas) {
  if (!searches_windows(link_)) return;
  window_source_.emplace(link_, point.snr_db);
  estimator_.emplace(link_, point.snr_db, point.synchronizer);
  data_.resize(window_source_->data_symbols());
  const int points = length(window_source_->points());
  for (int k = 1; k < points; ++k)
    symbol_thresholds_.push_back(static_cast<float>(normal_quantile(1.0 * k / points)));
}

const std::vector<Simulator::Decoded>& Simulator::run(const std::vector<const Packet*>& packets,
                                                      double s, const TemperingDb& tempering_db) {
  std::transform(tempering_db.begin(), tempering_db.end(), tempering_.begin(),
                 [](double db) { return db == 0 ? 1 : from_db(db / 2); });
  while (length(decoded_) * batch_size < length(packets))
    decoded_.push_back({Batch<float>(link_.blocks), {}});

  // The built-in synchronizer takes one packet at a time, a user's synchronizer takes several
  // batches, and the decoder takes one batch. A pass has as many packets as both stages need.
  const int packets_per_pass = std::max(packets_per_search_, batch_size);
  for (int first = 0; first < length(packets); first += packets_per_pass) {
    const int end = std::min(first + packets_per_pass, length(packets));
    blocks_.clear();
    for (int next = first; next < end; next += packets_per_search_) {
      if (next % packets_per_poll_ == 0) workers_->poll();
      synchronize(&packets[next], std::min(packets_per_search_, end - next));  // stages 1 to 4
    }
    for (int next = first; next < end; next += batch_size) {
      const Block* blocks = &blocks_[std::size_t{1} * (next - first) * link_.blocks];
      decode(blocks, std::min(batch_size, end - next), s, decoded_[next / batch_size]);  // stage 5
    }
  }
  workers_->advance(length(packets));
  return decoded_;
}

const std::vector<Simulator::Decoded>& Simulator::run(const std::vector<Packet>& packets,
                                                      double s) {
  std::vector<const Packet*> pointers;
  pointers.reserve(packets.size());
  for (const Packet& packet : packets) pointers.push_back(&packet);
  return run(pointers, s, {});
}

// ---- 1. The channel ----

Complex Simulator::channel_gain(const Packet& packet, int block, int antenna) const {
  if (packet.size(group_fading) == 0) return 1;
  const Complex scattered = complex_normal(packet[group_fading], block * link_.antennas + antenna);
  return fading_.mean + std::sqrt(fading_.variance) * scattered;
}

// The delay is uniform between 0 and max_delay, in symbols.
double Simulator::channel_delay(const Packet& packet, int synchronization_group) const {
  if (packet.size(group_timing) == 0) return 0;
  return link_.max_delay * normal_cdf(packet[group_timing][synchronization_group]);
}

// The CFO is uniform within max_frequency_offset of 0, in cycles per symbol.
double Simulator::channel_cfo(const Packet& packet, int synchronization_group) const {
  if (packet.size(group_oscillator) == 0) return 0;
  const double uniform = normal_cdf(packet[group_oscillator][synchronization_group]);
  return link_.max_frequency_offset * (2 * uniform - 1);
}

// A link with timing_std has this error, in symbols, in place of a synchronizer.
double Simulator::gaussian_timing_error(const Packet& packet, int block) const {
  if (packet.size(group_timing) == 0) return 0;
  const float normal = packet[group_timing][block % synchronization_group_count(link_)];
  const double error = tempering_[tempering_timing] * *link_.timing_std * normal;
  return std::clamp(error, -max_timing_error, max_timing_error);
}

// ---- 2. The transmitter ----

// Returns the data symbols that reach the block's pilot window. The other data symbols matter only
// to the decoder, whose bound averages over them.
const std::vector<Complex>& Simulator::window_data(const Packet& packet, int block) {
  const std::vector<Complex>& points = window_source_->points();
  const double amplitude = tempering_[tempering_window_data];
  const float* normals = packet[group_window_data];
  for (int k = 0; k < length(data_); ++k) {
    const int index = block * length(data_) + k;
    if (points.empty()) {  // The codebook is Gaussian.
      data_[k] = amplitude * window_source_->data_amplitude() * complex_normal(normals, index);
    } else {
      int point = 0;
      for (const float threshold : symbol_thresholds_) point += normals[index] > threshold ? 1 : 0;
      data_[k] = amplitude * points[point];
    }
  }
  return data_;
}

// ---- 3. The received pilot windows ----

// Stores a packet's windows, and the true channel behind them, as packet `slot` of `windows_`.
void Simulator::receive_windows(const Packet& packet, int slot) {
  const int size = window_source_->window();
  const float* noise = packet[group_window_noise];
  double delay = 0;
  double cfo = 0;
  for (int block = 0; block < link_.blocks; ++block) {
    // With joint synchronization, the later blocks keep the delay and the CFO of the first.
    if (block < synchronization_group_count(link_)) {
      delay = channel_delay(packet, block);
      cfo = channel_cfo(packet, block);
    }
    const std::size_t entry = std::size_t{1} * slot * link_.blocks + block;
    windows_.delays[entry] = delay;
    windows_.frequencies[entry] = cfo;
    const std::vector<Complex>& waveform =
        window_source_->waveform(delay, cfo, window_data(packet, block).data());
    for (int antenna = 0; antenna < link_.antennas; ++antenna) {
      const std::size_t window = entry * link_.antennas + antenna;
      const Complex gain = channel_gain(packet, block, antenna);
      windows_.gains[window] = gain;
      receive_window(waveform.data(), gain, delay, noise, &windows_.samples[window * size]);
      noise += std::ptrdiff_t{2} * size;
    }
  }
}

// Computes samples = gain * waveform + noise for one antenna.
//
// A phase rotation or a cyclic shift does not change the distribution of white noise. The noise is
// therefore taken relative to the gain's phase and to the delay. A sampler can then change the gain
// or the delay, and the same normals still mislead the receiver in the same way.
void Simulator::receive_window(const Complex* waveform, Complex gain, double delay,
                               const float* noise, Complex* samples) const {
  const auto add_noise = kernels<NoiseKernels>().add_noise;
  const Pair<double> signal_scale = pair_of(gain / tempering_[tempering_window_signal]);
  const Pair<double> noise_scale =
      pair_of(root_half * tempering_[tempering_window_noise] * unit_phasor(gain));
  const auto* sent = reinterpret_cast<const Pair<double>*>(waveform);
  auto* received = reinterpret_cast<Pair<double>*>(samples);
  const auto shift = static_cast<int>(delay * link_.upsampling);
  const int rest = window_source_->window() - shift;
  add_noise(sent + shift, signal_scale, noise, noise_scale, rest, received + shift);
  add_noise(sent, signal_scale, noise + std::ptrdiff_t{2} * rest, noise_scale, shift, received);
}

// ---- 4. The synchronizer ----

void Simulator::synchronize(const Packet* const* packets, int count) {
  if (!estimator_) {
    for (int k = 0; k < count; ++k) estimate_without_search(*packets[k]);
    return;
  }
  if (length(windows_.delays) != count * link_.blocks) windows_.resize(link_, count);
  for (int k = 0; k < count; ++k) receive_windows(*packets[k], k);
  // The decoder sees the signal at its full strength, so the gain estimates are scaled back up.
  for (const Block& block : (*estimator_)(windows_))
    blocks_.emplace_back(block).estimate *= tempering_[tempering_window_signal];
}

// A receiver that does not search needs no windows. Either it knows the delay, and its channel
// estimate is the gain plus Gaussian noise, or it has perfect CSI and perhaps a timing error.
void Simulator::estimate_without_search(const Packet& packet) {
  const double total_pilot_energy =
      length(link_.pilots) * pilot_energy(link_) / square(tempering_[tempering_window_signal]);
  for (int block = 0; block < link_.blocks; ++block) {
    for (int antenna = 0; antenna < link_.antennas; ++antenna) {
      const Complex gain = channel_gain(packet, block, antenna);
      gain_estimates_[antenna] = gains_[antenna] = gain;
      if (packet.size(group_window_noise) == 0) continue;
      const Complex noise =
          complex_normal(packet[group_window_noise], block * link_.antennas + antenna);
      gain_estimates_[antenna] +=
          times(unit_phasor(gain), noise) / (root_snr_ * std::sqrt(total_pilot_energy));
    }
    Block& combined =
        blocks_.emplace_back(combine_antennas(gains_.data(), gain_estimates_.data(), link_.antennas,
                                              root_snr_, gaussian_timing_error(packet, block)));
    combined.metric = total_pilot_energy * square(combined.estimate);
  }
}

// ---- 5. The detector's threshold and the decoder ----

// Scores `count` packets, whose blocks are in the order [packet][block].
void Simulator::decode(const Block* blocks, int count, double s, Decoded& result) {
  const double attenuation = tempering_[tempering_decoder];
  for (int lane = 0; lane < count; ++lane) {
    for (int row = 0; row < link_.blocks; ++row) {
      Block block = *blocks++;
      block.estimate /= attenuation;
      block.gain /= attenuation;
      result.batch.set(row * batch_size + lane, block);
    }
  }
  // Tempering should add noise and leave the decoding metric unchanged, so s grows as the signal
  // shrinks. It stops growing at 1, which is the s of the matched metric.
  const double tempered_s = std::max(s, std::min(s * square(attenuation), 1.0));
  result.scores = scorer_.quick_scores(result.batch, count, tempered_s, default_saddlepoint_guess);
}

}  // namespace syncbound::detail
