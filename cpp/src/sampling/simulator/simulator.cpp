#include "sampling/simulator/simulator.hpp"

#include <algorithm>

#include "model/layout.hpp"
#include "model/pulse.hpp"
#include "simd/dispatch.hpp"
#include "simd/kernel.hpp"
#include "support/root.hpp"

namespace syncbound::detail {
namespace {

constexpr double root_half = 0.70710678118654752;  // the deviation of each part of CN(0, 1)
constexpr double first_zeta = 0.5;                 // where each search for a saddlepoint starts

// Nanoseconds: for a packet, a window, a sample, and a sample of a shaped pulse's search.
constexpr double packet_overhead = 250;
constexpr double window_overhead = 150;
constexpr double sample_cost = 3;
constexpr double search_factor = 4;

constexpr double slow_packet = 1e5;  // For quicker ones, a look at the clock would be a cost.

int delays_of(const Link& link) { return link.sync == Sync::joint ? 1 : link.blocks; }

Complex complex_normal(const float* normals, std::ptrdiff_t index) {
  return root_half * Complex(normals[2 * index], normals[2 * index + 1]);
}

double uniform(float normal) { return gaussian_tail(-normal); }

double normal_quantile(double part) {
  constexpr RootSearch search = {0, 0.4, -10, 10, 1, 1e-9, 1e-9};
  return find_root(search, [part](double x) { return gaussian_tail(-x) - part; });
}

Pair<double> pair_of(Complex z) { return {z.real(), z.imag()}; }

}  // namespace

PacketShape::PacketShape(const OperatingPoint& point) : packets_per_call(batch_size) {
  const Link link = with_sufficient_upsampling(point.link, static_cast<bool>(point.synchronizer));
  const int windows = link.blocks * link.antennas;
  cost = packet_overhead + point.bound.quick_cost();
  if (fades(link)) {
    const Fading gain = fading_of(link);
    fading = {link.blocks, link.antennas, gain.mean / std::sqrt(gain.variance / 2)};
    normals[group_fading] = 2 * windows;
  }
  if (estimates_gain(link)) {
    normals[group_window_noise] = 2 * windows;
    // To our own synchronizer the two are the same. A user's may fail on loud noise alone.
    stresses.push_back(point.synchronizer ? stress_window_noise : stress_window_signal);
  } else if (has_timing_errors(link)) {
    normals[group_timing] = delays_of(link);
    stresses.push_back(stress_timing);
  }
  if (searches_windows(link)) {
    const int symbols = length(data_in_window(link));
    normals[group_window_noise] *= window_size(link);
    normals[group_timing] = link.max_delay > 0 ? delays_of(link) : 0;
    normals[group_oscillator] = has_offset(link) ? delays_of(link) : 0;
    normals[group_window_data] =
        link.blocks * symbols * (link.codebook == Codebook::gaussian ? 2 : 1);
    if (symbols > 0) stresses.push_back(stress_window_data);
    const double shaped = PulseShape(link).band_limited() ? search_factor : 1;
    const double turned = has_offset(link) && link.estimate_frequency ? search_factor : 1;
    cost += windows * (window_overhead + sample_cost * window_size(link)) * shaped * turned;
  }
  if (point.synchronizer) packets_per_call = Estimator::packets_per_call(link);
  stresses.push_back(stress_decoder);
  for (const int count : normals) bytes += sizeof(float) * count;
}

Simulator::Simulator(const OperatingPoint& point, Workers& workers)
    : link_(with_sufficient_upsampling(point.link, static_cast<bool>(point.synchronizer))),
      fading_(fading_of(link_)),
      root_snr_(std::sqrt(from_db(point.snr_db))),
      packets_per_call_(point.synchronizer ? Estimator::packets_per_call(link_) : 1),
      packets_a_poll_(PacketShape(point).cost < slow_packet ? batch_size : 1),
      workers_(&workers),
      scorer_(point.trial_bound(), workers),
      gains_(link_.antennas),
      estimates_(link_.antennas) {
  if (!searches_windows(link_)) return;
  source_.emplace(link_, point.snr_db);
  estimator_.emplace(link_, point.snr_db, point.synchronizer);
  data_.resize(source_->data_symbols());
  const int points = length(source_->points());
  for (int k = 1; k < points; ++k)
    symbol_edges_.push_back(static_cast<float>(normal_quantile(1.0 * k / points)));
}

// ---- The channel ----

Complex Simulator::gain(const Packet& packet, int at) const {
  if (packet.size(group_fading) == 0) return 1;
  return fading_.mean + std::sqrt(fading_.variance) * complex_normal(packet[group_fading], at);
}

// ---- The transmitter ----

void Simulator::draw_data(const Packet& packet, int block, double amplitude) {
  const std::vector<Complex>& points = source_->points();
  for (int k = 0, at = block * length(data_); k < length(data_); ++k, ++at) {
    const float* normals = packet[group_window_data];
    if (points.empty()) {
      data_[k] = amplitude * source_->data_amplitude() * complex_normal(normals, at);
      continue;
    }
    int point = 0;
    for (const float edge : symbol_edges_) point += normals[at] > edge ? 1 : 0;
    data_[k] = amplitude * points[point];
  }
}

// White noise is the same at any phase and from any start. It is taken relative to the gain's phase
// and to the delay, so that a sampler can move those and keep what the noise does to the receiver.
void Simulator::receive_windows(const Packet& packet, int index, const Amplitudes& stress) {
  const auto& kernel = kernels<NoiseKernels>();
  const int size = source_->window();
  double delay = 0;
  double offset = 0;
  for (int block = 0, at = 0; block < link_.blocks; ++block) {
    if (block < delays_of(link_)) {
      if (link_.max_delay > 0) delay = link_.max_delay * uniform(packet[group_timing][block]);
      if (has_offset(link_))
        offset = link_.max_frequency_offset * (2 * uniform(packet[group_oscillator][block]) - 1);
    }
    const std::size_t entry = std::size_t{1} * index * link_.blocks + block;
    windows_.delays[entry] = delay;
    windows_.frequencies[entry] = offset;
    draw_data(packet, block, stress[stress_window_data]);
    const auto* sent = reinterpret_cast<const Pair<double>*>(
        source_->waveform(delay, offset, data_.data()).data());
    const auto start = static_cast<int>(delay * link_.upsampling);
    for (int antenna = 0; antenna < link_.antennas; ++antenna, ++at) {
      const std::size_t window = entry * link_.antennas + antenna;
      const Complex h = windows_.gains[window] = gain(packet, at);
      const Pair<double> heard = pair_of(h / stress[stress_window_signal]);
      const Complex phase = h != 0.0 ? h / std::sqrt(std::norm(h)) : 1;
      const Pair<double> deviation = pair_of(root_half * stress[stress_window_noise] * phase);
      const float* noise = packet[group_window_noise] + std::ptrdiff_t{2} * at * size;
      auto* samples = reinterpret_cast<Pair<double>*>(&windows_.samples[window * size]);
      kernel.add_noise(sent + start, heard, noise, deviation, size - start, samples + start);
      kernel.add_noise(sent, heard, noise + std::ptrdiff_t{2} * (size - start), deviation, start,
                       samples);
    }
  }
}

// ---- The synchronizer and the detector's metric ----

void Simulator::synchronize(const Packet* const* packets, int count, const Amplitudes& stress) {
  if (!estimator_) {
    for (int k = 0; k < count; ++k) estimate_with_known_delay(*packets[k], stress);
    return;
  }
  if (length(windows_.delays) != count * link_.blocks) windows_.resize(link_, count);
  for (int k = 0; k < count; ++k) receive_windows(*packets[k], k, stress);
  for (const Block& block : (*estimator_)(windows_))
    blocks_.emplace_back(block).estimate *= stress[stress_window_signal];
}

// Or with known gains, and perhaps a Gaussian timing error.
void Simulator::estimate_with_known_delay(const Packet& packet, const Amplitudes& stress) {
  const double pilots =
      length(link_.pilots) * pilot_energy(link_) / square(stress[stress_window_signal]);
  for (int block = 0, at = 0; block < link_.blocks; ++block) {
    for (int antenna = 0; antenna < link_.antennas; ++antenna, ++at) {
      const Complex h = estimates_[antenna] = gains_[antenna] = gain(packet, at);
      if (packet.size(group_window_noise) == 0) continue;
      const Complex phase = h != 0.0 ? h / std::sqrt(std::norm(h)) : 1;
      estimates_[antenna] += times(phase, complex_normal(packet[group_window_noise], at)) /
                             (root_snr_ * std::sqrt(pilots));
    }
    const double error = packet.size(group_timing) > 0
                             ? stress[stress_timing] * *link_.timing_std *
                                   packet[group_timing][block % delays_of(link_)]
                             : 0;
    Block& seen = blocks_.emplace_back(
        combine_antennas(gains_.data(), estimates_.data(), link_.antennas, root_snr_,
                         std::clamp(error, -farthest_slip, farthest_slip)));
    seen.metric = pilots * square(seen.estimate);
  }
}

// ---- The detector's threshold and the decoder ----

// A stress adds noise and leaves the metric as it is, until that would be sharper than the matched
// one, whose s is 1.
void Simulator::decode(const Block* blocks, int count, double s, double stress, Decoded& result) {
  for (int lane = 0; lane < count; ++lane) {
    for (int row = 0; row < link_.blocks; ++row) {
      Block block = *blocks++;
      block.estimate /= stress;
      block.gain /= stress;
      result.batch.set(row * batch_size + lane, block);
    }
  }
  const double sharpness = std::max(s, std::min(s * square(stress), 1.0));
  result.scores = scorer_.quick_scores(result.batch, count, sharpness, first_zeta);
}

const std::vector<Simulator::Decoded>& Simulator::run(const std::vector<const Packet*>& packets,
                                                      double s, const Stresses& stresses) {
  Amplitudes stress{};
  std::transform(stresses.begin(), stresses.end(), stress.begin(),
                 [](double db) { return db == 0 ? 1 : from_db(db / 2); });
  while (length(decoded_) * batch_size < length(packets))
    decoded_.push_back({Batch<float>(link_.blocks), {}});
  blocks_.clear();
  for (int first = 0, done = 0; first < length(packets); first += packets_per_call_) {
    const int end = std::min(first + packets_per_call_, length(packets));
    if (first % packets_a_poll_ == 0) workers_->poll();
    synchronize(&packets[first], end - first, stress);
    if (end % batch_size != 0 && end < length(packets)) continue;
    for (const Block* block = blocks_.data(); done < end; done += batch_size) {
      decode(block, std::min(batch_size, end - done), s, stress[stress_decoder],
             decoded_[done / batch_size]);
      block += std::min(batch_size, end - done) * link_.blocks;
    }
    blocks_.clear();
  }
  workers_->advance(length(packets));
  return decoded_;
}

}  // namespace syncbound::detail
