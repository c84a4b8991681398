#include "receiver/synchronizer/estimator.hpp"

#include <algorithm>

#include "model/layout.hpp"
#include "support/check.hpp"

namespace syncbound::detail {
namespace {

constexpr std::int64_t most_packets_a_call = 512;  // A Python call then costs next to nothing.
constexpr std::int64_t samples_a_call = 1 << 21;   // 32 MiB
constexpr double highest_frequency = 0.5;  // Symbols cannot tell a higher one from its alias.

std::int64_t samples_a_packet(const Link& link) {
  return std::int64_t{link.blocks} * link.antennas * window_size(link);
}

}  // namespace

void check_synchronizer(const Link& link, const SynchronizerFunction& synchronizer) {
  if (!synchronizer) return;
  const std::string purpose = " to use a synchronizer, which estimates the delay";
  if (!has_delay(link)) {
    refuse("sync", link.sync == Sync::perfect ? "'perfect'" : "'known_delay'",
           "'joint' or 'per_block'" + purpose);
  }
  if (link.timing_std) refuse("timing_std", show(*link.timing_std), "left unset" + purpose);
  if (link.max_delay == 0 && !has_offset(link)) refuse("max_delay", "0", "above 0" + purpose);
  check_count("with a synchronizer, blocks * antennas * the samples in a window",
              samples_a_packet(link), 1, limit::synchronizer_samples);
}

Estimator::Estimator(const Link& link, double snr_db, const SynchronizerFunction& synchronizer)
    : link_(&link),
      theirs_(&synchronizer),
      window_(window_size(link)),
      root_snr_(std::sqrt(from_db(snr_db))),
      pilots_(unit_power(link.pilots)),
      gains_(std::size_t{1} * link.antennas * (link.sync == Sync::joint ? link.blocks : 1)) {
  for (Complex& pilot : pilots_) pilot *= std::sqrt(from_db(snr_db) * pilot_energy(link));
  if (!synchronizer || detects(link)) ours_.emplace(pilots_, receiver_of(link));
}

int Estimator::packets_per_call(const Link& link) {
  const std::int64_t packets =
      std::min(samples_a_call / samples_a_packet(link), most_packets_a_call);
  return static_cast<int>(std::max<std::int64_t>(packets / batch_size, 1) * batch_size);
}

Block Estimator::block_at(const Windows& windows, std::size_t at, const Complex* gain, double delay,
                          double frequency) const {
  Block block =
      combine_antennas(&windows.gains[at * link_->antennas], gain, link_->antennas, root_snr_,
                       std::clamp(delay - windows.delays[at], -farthest_slip, farthest_slip));
  block.frequency = windows.frequencies[at];
  block.frequency_error = frequency - block.frequency;
  return block;
}

void Estimator::run_ours(const Windows& windows) {
  const std::size_t antennas = link_->antennas;
  const std::size_t group = gains_.size() / antennas;
  for (std::size_t first = 0; first < blocks_.size(); first += group) {
    const Fit fit = ours_->estimate(
        {&windows.samples[first * antennas * window_], static_cast<std::ptrdiff_t>(window_)},
        gains_.data());
    for (std::size_t k = 0; k < group; ++k) {
      Block& block = blocks_[first + k] =
          block_at(windows, first + k, &gains_[k * antennas], fit.delay, fit.frequency);
      if (detects(*link_)) block.metric = square(block.estimate / root_snr_) * fit.energy;
    }
  }
}

// It keeps the metrics that the blocks have.
void Estimator::run_theirs(const Windows& windows) {
  Synchronization found = (*theirs_)(windows.samples, pilots_);
  if (found.frequency.empty()) found.frequency.resize(blocks_.size());
  check_size("the synchronizer's delay", found.delay.size(), blocks_.size());
  check_size("the synchronizer's gain", found.gain.size(), windows.gains.size());
  check_size("the synchronizer's frequency", found.frequency.size(), blocks_.size());
  const std::size_t blocks = link_->blocks;
  const std::size_t antennas = link_->antennas;
  const std::string hint = "; a delay of NaN says that a packet was missed";
  for (std::size_t first = 0; first < blocks_.size(); first += blocks) {
    const double* delay = &found.delay[first];
    const bool missed = std::any_of(delay, delay + blocks, is_nan);
    for (std::size_t at = first; at < first + blocks; ++at, ++delay) {
      const View<const Complex> gain(&found.gain[at * antennas], antennas);
      const auto wild = [](Complex one) { return !(std::norm(one) <= square(limit::magnitude)); };
      const auto* bad = std::find_if(gain.begin(), gain.end(), wild);
      const double frequency = found.frequency[at];
      const bool bad_frequency = !(std::abs(frequency) <= highest_frequency);
      const double metric = ours_ ? blocks_[at].metric : 0;
      if (is_nan(*delay) || (missed && (bad != gain.end() || bad_frequency))) {
        blocks_[at] = {0, 0, missed_timing_error};
      } else if (!is_finite(*delay)) {
        refuse("a delay from the synchronizer", show(*delay), "finite, or NaN for a missed packet");
      } else if (bad != gain.end()) {
        refuse("a gain from the synchronizer", show(bad->real()) + " + " + show(bad->imag()) + "j",
               "finite and at most " + show(limit::magnitude) + " in size" + hint);
      } else if (bad_frequency) {
        refuse("a frequency from the synchronizer", show(frequency),
               "within " + show(highest_frequency) + " of 0, in cycles a symbol" + hint);
      } else {
        blocks_[at] = block_at(windows, at, gain.data(), *delay, frequency);
      }
      blocks_[at].metric = metric;
    }
  }
}

const std::vector<Block>& Estimator::operator()(const Windows& windows) {
  blocks_.resize(windows.delays.size());
  if (ours_) run_ours(windows);
  if (*theirs_) run_theirs(windows);
  return blocks_;
}

}  // namespace syncbound::detail
