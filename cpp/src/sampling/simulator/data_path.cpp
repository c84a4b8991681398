#include "sampling/simulator/data_path.hpp"

#include <algorithm>

#include "bound/monte_carlo/packet_format.hpp"
#include "model/layout.hpp"
#include "simd/dispatch.hpp"

namespace syncbound::detail {

DataPath::DataPath(const Link& link, const OperatingPoint& point, Workers& workers)
    : blocks_(link.blocks),
      group_blocks_(has_tracker(link) ? Tracker::blocks_per_group(link) : 1),
      antennas_(link.antennas),
      block_length_(block_length(link)),
      has_perfect_csi_(!estimates_gain(link)),
      wide_range_(has_wide_offset(link) ? link.max_frequency_offset : 0),
      root_snr_(std::sqrt(from_db(point.snr_db))),
      data_amplitude_(root_snr_ * point.bound.channel.amplitude()),
      interference_(point.interference()),
      pilot_indices_(pilot_indices(link)),
      data_indices_(data_indices(link)),
      estimates_(group_blocks_ * antennas_, block_length_),
      rotations_(data_indices_.size()),
      combined_estimates_(padded(block_length_)),
      combined_gains_(1, block_length_),
      combined_noises_(combined_estimates_.size()) {
  if (has_tracker(link))
    tracker_.emplace(link, point.fading_modes, *point.bound.alphabet, point.snr_db, workers);
  if (point.bound.draws_data) {
    data_.emplace(link, point.bound.alphabet);
    sent_ = ComplexRows(group_blocks_, block_length_);
    received_ = estimates_;
  } else {
    rule_.emplace(data_indices_, *point.bound.alphabet, point.bound.channel.amplitude(),
                  is_ofdm(link));
  }
}

void DataPath::run(const SynchronizedPacket& packet, Block* blocks, BlockSymbols* symbols) {
  for (int first = 0; first < blocks_; first += group_blocks_) {
    const std::ptrdiff_t first_window = std::ptrdiff_t{1} * first * antennas_;
    if (data_) receive_data(packet, first, blocks);
    if (tracker_) {
      if (wide_range_ > 0) limit_tracked_offsets(packet.wide_offsets[first], blocks[first]);
      tracker_->estimate(packet.pilot_samples + first_window * length(pilot_indices_),
                         {sent_, received_, packet.oscillators[first]}, estimates_);
    } else if (!has_perfect_csi_) {
      rotate_estimates(packet.gain_estimates + first_window, blocks[first]);
    }
    // The decoder's tempering weakens the signal and the estimates, and leaves the noise at 1.
    const auto scale = [&](double amplitude) {
      return static_cast<float>(amplitude / packet.noise_scale);
    };
    for (int k = 0, block = first; k < group_blocks_; ++k, ++block) {
      const SplitRows<const float> gains = packet.gains.view(block * antennas_);
      const SplitRows<const float> estimates =
          has_perfect_csi_ ? gains : estimates_.view(k * antennas_);
      if (data_) {
        keep_samples(
            {estimates, received_.view(k * antennas_), antennas_, scale(data_amplitude_), scale(1)},
            k, blocks[block], symbols[block]);
      } else {
        keep_nodes({estimates, gains, antennas_, scale(root_snr_), scale(root_snr_)},
                   interference_.at(packet.oscillators[block].frequency), blocks[block],
                   symbols[block]);
      }
      blocks[block].symbols = &symbols[block];
    }
  }
}

// The tracker's hypotheses count from the true CFO, as its samples do.
void DataPath::limit_tracked_offsets(double truth, const Block& block) {
  const double estimate = std::clamp(truth + block.frequency_error, -wide_range_, wide_range_);
  tracker_->limit_offsets(std::max(estimate - pull_in_range, -wide_range_) - truth,
                          std::min(estimate + pull_in_range, wide_range_) - truth);
}

void DataPath::receive_data(const SynchronizedPacket& packet, int first_block,
                            const Block* blocks) {
  const std::ptrdiff_t per_block = packet.normals.size(group_data) / blocks_;
  const std::ptrdiff_t per_window = packet.normals.size(group_noise) / (blocks_ * antennas_);
  for (int k = 0, block = first_block; k < group_blocks_; ++k, ++block) {
    data_->send(packet.normals[group_data] + block * per_block, data_amplitude_,
                blocks[block].timing_error, wide_range_ > 0 ? blocks[block].frequency_error : 0);
    sent_.copy(k, 0, data_->symbols(), 0, 0, block_length_);
    for (int antenna = 0; antenna < antennas_; ++antenna) {
      const int window = block * antennas_ + antenna;
      data_->receive(packet.gains, window, packet.normals[group_noise] + window * per_window,
                     interference_.at(packet.oscillators[block].frequency), packet.noise_scale,
                     received_.from(k * antennas_ + antenna));
    }
  }
}

// Without a tracker, the estimates follow the estimated CFO.
void DataPath::rotate_estimates(const Complex* estimates, const Block& block) {
  fill_rotations(data_indices_, block.frequency + block.frequency_error, 0, rotations_.data());
  for (int antenna = 0; antenna < antennas_; ++antenna) {
    const Complex estimate = widen(to_kernel_float(estimates[antenna]));
    for (int k = 0; k < length(data_indices_); ++k)
      estimates_.set(antenna, data_indices_[k], narrow(times(estimate, rotations_[k])));
  }
}

void DataPath::keep_nodes(const Combining& combining, NoiseLevel noise, Block& block,
                          BlockSymbols& symbols) {
  kernels<ChannelKernels>().combine(combining, combined_estimates_.data(), combined_gains_.from(0));
  SymbolGains gains = {combined_estimates_.data(), combined_gains_, block.timing_error};
  if (!is_thermal(noise)) {
    kernels<ChannelKernels>().combine_noise(combining, noise, combined_noises_.data());
    gains.noises = combined_noises_.data();
  }
  rule_->find_nodes(gains, symbols.nodes);
  const auto weaker = [](const GainNode& a, const GainNode& b) { return a.estimate < b.estimate; };
  const GainNode& strongest = *std::max_element(symbols.nodes.begin(), symbols.nodes.end(), weaker);
  block.estimate = strongest.estimate;
  block.gain = widen(strongest.gain);
}

void DataPath::keep_samples(const Combining& combining, int group_block, Block& block,
                            BlockSymbols& symbols) {
  if (symbols.estimates.empty()) {
    symbols.estimates.resize(padded(block_length_));
    symbols.samples = ComplexRows(BlockSymbols::rows, block_length_);
  }
  kernels<ChannelKernels>().combine(combining, symbols.estimates.data(),
                                    symbols.samples.from(BlockSymbols::received));
  symbols.samples.copy(BlockSymbols::sent, 0, sent_, group_block, 0, block_length_);
  for (const int index : pilot_indices_) symbols.estimates[index] = 0;
  std::fill(symbols.estimates.begin() + block_length_, symbols.estimates.end(), 0.0F);
  block.gain = block.estimate = symbols.estimates[data_indices_.front()];
}

}  // namespace syncbound::detail
