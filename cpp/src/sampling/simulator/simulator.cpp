#include "sampling/simulator/simulator.hpp"

#include <algorithm>

#include "model/layout.hpp"
#include "simd/dispatch.hpp"
#include "simd/kernel.hpp"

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

// Turns a standard normal into a variable that is uniform within `largest` of 0.
double uniform_within(double largest, double normal) {
  return largest * (2 * normal_cdf(normal) - 1);
}

Complex unit_phasor(Complex gain) { return gain != 0.0 ? gain / std::sqrt(std::norm(gain)) : 1; }

// Returns a number of symbols over which the channel's phase changes little.
int coherent_symbols(const Link& link) {
  constexpr double cycles = 0.05;
  constexpr double fewest = 4;
  const double cycles_per_symbol = (has_wide_range(link) ? 0 : link.max_frequency_offset) +
                                   link.max_frequency_drift * block_length(link) + link.doppler +
                                   square(link.phase_noise) / 2;
  return static_cast<int>(
      std::max(std::min<double>(cycles / cycles_per_symbol, block_length(link)), fewest));
}

Pair<double> pair_of(Complex z) { return {z.real(), z.imag()}; }

}  // namespace

Simulator::Simulator(const OperatingPoint& point, Workers& workers)
    : link_(simulated_link(point)),
      fading_(fading_of(link_)),
      root_snr_(std::sqrt(from_db(point.snr_db))),
      interference_(point.interference()),
      packets_per_search_(point.synchronizer ? Estimator::packets_per_call(link_) : 1),
      packets_per_poll_(PacketShape(point).cost < cost_worth_a_poll ? batch_size : 1),
      workers_(&workers),
      scorer_(point.trial_bound(), workers),
      gains_(link_.antennas),
      gain_estimates_(std::size_t{1} * link_.blocks * link_.antennas) {
  if (is_time_varying(link_)) prepare_time_varying_stages(point);
  if (!searches_windows(link_)) return;
  window_source_.emplace(link_, point.snr_db);
  estimator_.emplace(link_, point.snr_db, point.synchronizer);
  data_.resize(window_source_->data_symbols());
  symbol_thresholds_ = symbol_thresholds(length(window_source_->points()));
}

void Simulator::prepare_time_varying_stages(const OperatingPoint& point) {
  const int windows = link_.blocks * link_.antennas;
  channel_.emplace(link_, point.fading_modes);
  oscillators_.resize(link_.blocks);
  data_path_.emplace(link_, point, *workers_);
  moving_gains_ = ComplexRows(windows, block_length(link_));
  block_symbols_.resize(std::size_t{1} * std::max(packets_per_search_, batch_size) * link_.blocks);
  if (!estimates_gain(link_)) return;
  pilots_ = transmitted_pilots(link_, point.snr_db);
  pilot_indices_ = pilot_indices(link_);
  symbols_per_phase_ = coherent_symbols(link_);
  pilot_samples_.resize(windows * pilots_.size());
  pilot_rotations_.resize(pilots_.size());
  if (searches_windows(link_) && has_tracker(link_)) pilot_sampler_.emplace(link_);
  if (!searches_windows(link_) && has_detector(link_) && has_tracking_synchronizer(link_)) {
    known_delay_metric_.emplace(link_);
  }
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
      synchronize(&packets[next], std::min(packets_per_search_, end - next));  // stages 1 to 5
    }
    for (int next = first; next < end; next += batch_size) {
      const Block* blocks = &blocks_[std::size_t{1} * (next - first) * link_.blocks];
      decode(blocks, std::min(batch_size, end - next), s, decoded_[next / batch_size]);  // stage 6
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
  return uniform_within(link_.max_frequency_offset,
                        packet[group_oscillator][synchronization_group]);
}

// A narrow CFO rotates the symbols. A wide one shifts the received waveform instead.
double Simulator::symbol_cfo(const Packet& packet, int synchronization_group) const {
  return has_wide_range(link_) ? 0 : channel_cfo(packet, synchronization_group);
}

// On a time-varying link, this gives every symbol its own gain, which includes that rotation.
void Simulator::move_channel(const Packet& packet) {
  const std::ptrdiff_t steps = packet.size(group_phase_noise) / link_.blocks;
  const std::ptrdiff_t per_gain = packet.size(group_fading) / (link_.blocks * link_.antennas);
  Oscillator oscillator;
  if (steps > 0) oscillator.phase_noise = tempering_[tempering_phase_noise] * link_.phase_noise;
  for (int block = 0, window = 0; block < link_.blocks; ++block) {
    if (block < synchronization_group_count(link_)) {
      oscillator.frequency = symbol_cfo(packet, block);
      if (packet.size(group_drift) > 0)
        oscillator.drift = uniform_within(link_.max_frequency_drift, packet[group_drift][block]);
      if (has_timing_offset(link_)) oscillator.delay = channel_delay(packet, block);
    }
    oscillators_[block] = {oscillator.frequency,
                           has_timing_offset(link_)
                               ? oscillator.delay - hypothesis_range(link_).drift
                               : oscillator.drift};
    oscillator.normals = packet[group_phase_noise] + block * steps;
    if (block < synchronization_group_count(link_) || steps > 0)
      channel_->set_oscillator(oscillator);
    for (int antenna = 0; antenna < link_.antennas; ++antenna, ++window) {
      channel_->write_gains(per_gain > 0 ? packet[group_fading] + window * per_gain : nullptr,
                            moving_gains_.from(window));
    }
  }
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
  const std::optional<WindowMixer>& mixer = window_source_->mixer();
  for (int block = 0; block < link_.blocks; ++block) {
    // With joint synchronization, the later blocks keep the delay and the CFO of the first.
    if (block < synchronization_group_count(link_)) {
      delay = channel_delay(packet, block);
      cfo = channel_cfo(packet, block);
    }
    const std::size_t entry = std::size_t{1} * slot * link_.blocks + block;
    windows_.delays[entry] = delay;
    windows_.frequencies[entry] = cfo;
    const Complex* data = window_data(packet, block).data();
    // Unless the channel moves, the antennas share one waveform.
    const Complex* waveform =
        channel_ ? nullptr : window_source_->waveform(delay, mixer ? 0 : cfo, data).data();
    for (int antenna = 0; antenna < link_.antennas; ++antenna, noise += std::ptrdiff_t{2} * size) {
      const std::size_t window = entry * link_.antennas + antenna;
      Complex* samples = &windows_.samples[window * size];
      if (channel_) {
        const int row = block * link_.antennas + antenna;
        waveform = window_source_->waveform(delay, moving_gains_, row, data).data();
        add_moving_noise({waveform, delay, noise, samples}, row);
      } else {
        const Complex gain = windows_.gains[window] = channel_gain(packet, block, antenna);
        add_noise({waveform, delay, noise, samples}, gain, unit_phasor(gain), 0, size);
      }
      // Shifting the noise too does not change its distribution, and keeps it relative to the CFO.
      if (mixer) mixer->shift(samples, cfo, delay, samples);
    }
  }
}

// Computes samples = gain * waveform + phase * noise for one antenna, from the noise of `count`
// samples from `first` on.
//
// A phase rotation or a cyclic shift does not change the distribution of white noise. The noise is
// therefore taken relative to the channel's phase and to the delay. A sampler can then change the
// gain or the delay, and the same normals still mislead the receiver in the same way.
void Simulator::add_noise(const NoisyWindow& window, Complex gain, Complex phase, int first,
                          int count) const {
  const Pair<double> signal_scale = pair_of(gain / tempering_[tempering_window_signal]);
  const Pair<double> noise_scale = pair_of(root_half * tempering_[tempering_window_noise] * phase);
  const int size = window_source_->window();
  for (const int end = first + count; first < end; first += count) {
    const int sample = (first + static_cast<int>(window.delay * link_.upsampling)) % size;
    count = std::min(end - first, size - sample);
    kernels<NoiseKernels>().add_noise(as_pairs(window.waveform + sample), signal_scale,
                                      window.normals + std::ptrdiff_t{2} * first, noise_scale,
                                      count, as_pairs(window.samples + sample));
  }
}

// On a time-varying link, the noise follows the phase of the gains in the row `row`, piece by
// piece.
void Simulator::add_moving_noise(const NoisyWindow& window, int row) const {
  const int size = window_source_->window();
  const int piece = symbols_per_phase_ * link_.upsampling;
  int middle = pilot_indices_.front() - PulseShape(link_).margin() + symbols_per_phase_ / 2;
  for (int first = 0; first < size; first += piece, middle += symbols_per_phase_) {
    const int symbol = std::clamp(middle, pilot_indices_.front(), pilot_indices_.back());
    add_noise(window, 1, unit_phasor(widen(moving_gains_.at(row, symbol))), first,
              std::min(piece, size - first));
  }
}

// A receiver that does not search needs no windows, only each pilot's matched-filter output.
void Simulator::receive_pilot_symbols(const Packet& packet) {
  for (int window = 0, entry = 0; entry < length(pilot_samples_); ++window) {
    const NoiseLevel level = interference_.at(oscillators_[window / link_.antennas].frequency);
    for (int pilot = 0; pilot < length(pilots_); ++pilot, ++entry) {
      const Complex gain = widen(moving_gains_.at(window, pilot_indices_[pilot]));
      const double deviation =
          tempering_[tempering_window_signal] * std::sqrt(noise_variance(level, gain));
      pilot_samples_[entry] =
          times(gain, pilots_[pilot]) +
          deviation * times(unit_phasor(gain), complex_normal(packet[group_window_noise], entry));
    }
  }
}

// ---- 4. The synchronizer ----

void Simulator::synchronize(const Packet* const* packets, int count) {
  const std::size_t first_block = blocks_.size();
  if (estimator_ && length(windows_.delays) != count * link_.blocks) windows_.resize(link_, count);
  for (int k = 0; k < count; ++k) {
    if (channel_) move_channel(*packets[k]);
    if (estimator_) {
      receive_windows(*packets[k], k);
    } else if (channel_) {
      receive_pilot_symbols(*packets[k]);
      estimate_from_pilot_symbols();
    } else {
      estimate_without_search(*packets[k]);
    }
  }
  if (estimator_) {
    // The decoder sees the signal at its full strength, so the gain estimates are scaled back up.
    for (const Block& block : (*estimator_)(windows_))
      blocks_.emplace_back(block).estimate *= tempering_[tempering_window_signal];
  }
  for (int k = 0; channel_ && k < count; ++k) {
    if (count > 1) move_channel(*packets[k]);  // Only one packet's gains are kept.
    track(*packets[k], k, first_block + std::size_t{1} * k * link_.blocks);
  }
}

// On a still link, a receiver that does not search needs no samples. Either it knows the delay, and
// its channel estimate is the gain plus Gaussian noise, or it has perfect CSI and perhaps a timing
// error.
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

// On a time-varying link, such a receiver fits one gain to each block's pilots. OFDM needs no
// such gain, as it has a tracker and no detector.
void Simulator::estimate_from_pilot_symbols() {
  blocks_.resize(blocks_.size() + link_.blocks);
  if (pilots_.empty() || is_ofdm(link_)) return;
  const int pilots = length(pilots_);
  const double energy = total_energy(pilots_);
  double metric = 0;
  for (int window = 0, entry = 0; window < length(gain_estimates_); ++window) {
    Complex correlation = 0;
    for (int k = 0; k < pilots; ++k)
      correlation += times(std::conj(pilots_[k]), pilot_samples_[entry++]);
    gain_estimates_[window] = correlation / energy;
    metric += std::norm(correlation) / energy;
  }
  if (known_delay_metric_) metric = known_delay_metric_->at_zero(pilot_samples_);
  blocks_.back().metric = metric / square(tempering_[tempering_window_signal]);
}

// ---- 5. The tracker ----

// Sets a window's gain estimate and its pilots' samples. `entry` is its index in the synchronizer's
// last call.
//
// With a wide CFO, the samples come through a filter at the estimated CFO. They are then rotated as
// if the true CFO had been taken out, which suits the gains. No estimate's error changes by that.
void Simulator::pass_to_tracker(std::size_t entry, int window, const Block& block) {
  const Synchronization& found = estimator_->found();
  const std::size_t index = entry / link_.antennas;
  const std::optional<WindowMixer>& mixer = window_source_->mixer();
  Complex scale = tempering_[tempering_window_signal];
  if (mixer) {
    scale *= std::conj(
        retuning_phasor(block.timing_error, windows_.frequencies[index], block.frequency_error));
  }
  gain_estimates_[window] = times(scale, found.gain[entry]);
  if (!pilot_sampler_) return;

  const double delay = std::clamp(found.delay[index], -max_timing_error, max_timing_error);
  Complex* received = &windows_.samples[entry * window_source_->window()];
  if (mixer) mixer->shift(received, -found.frequency[index], delay, received);
  Complex* samples = &pilot_samples_[window * pilots_.size()];
  pilot_sampler_->set_delay(delay);
  pilot_sampler_->sample(received, samples);
  fill_rotations(pilot_indices_, mixer ? block.frequency_error : 0, 0, pilot_rotations_.data());
  for (int k = 0; k < length(pilots_); ++k)
    samples[k] = times(samples[k], times(scale, pilot_rotations_[k]));
}

// Completes the blocks of packet `slot` of the synchronizer's last call, which start at
// `first_block`.
void Simulator::track(const Packet& packet, int slot, std::size_t first_block) {
  Block* blocks = &blocks_[first_block];
  double timing_error = 0;
  double metric = 0;
  for (int block = 0; block < link_.blocks; ++block) {
    timing_error = std::max(timing_error, std::abs(blocks[block].timing_error));
    metric += blocks[block].metric;
  }
  if (scorer_.bound().loses(timing_error, metric)) return;

  for (int window = 0; estimator_ && window < length(gain_estimates_); ++window)
    pass_to_tracker(slot * gain_estimates_.size() + window, window,
                    blocks[window / link_.antennas]);
  data_path_->run(
      {packet, moving_gains_, pilot_samples_.data(), gain_estimates_.data(), oscillators_.data(),
       estimator_ ? &windows_.frequencies[std::size_t{1} * slot * link_.blocks] : nullptr,
       tempering_[tempering_decoder]},
      blocks, &block_symbols_[first_block]);
}

// ---- 6. The detector's threshold and the decoder ----

// Scores `count` packets, whose blocks are in the order [packet][block].
void Simulator::decode(const Block* blocks, int count, double s, Decoded& result) {
  const double attenuation = tempering_[tempering_decoder];
  for (int lane = 0; lane < count; ++lane) {
    for (int row = 0; row < link_.blocks; ++row) {
      Block block = *blocks++;
      if (block.symbols == nullptr) {  // The data path has tempered the other blocks.
        block.estimate /= attenuation;
        block.gain /= attenuation;
      }
      result.batch.set(row * batch_size + lane, block);
    }
  }
  // Tempering should add noise and leave the decoding metric unchanged, so s grows as the signal
  // shrinks. It stops growing at 1, which is the s of the matched metric.
  const double tempered_s = std::max(s, std::min(s * square(attenuation), 1.0));
  result.scores = scorer_.quick_scores(result.batch, count, tempered_s, default_saddlepoint_guess);
}

}  // namespace syncbound::detail
