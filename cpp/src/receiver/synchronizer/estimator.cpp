#include "receiver/synchronizer/estimator.hpp"

#include <algorithm>

#include "model/link_checks.hpp"
#include "support/check.hpp"

namespace syncbound::detail {
namespace {

// With this many packets in a call, the overhead of calling into Python is negligible.
constexpr std::int64_t max_packets_per_call = 512;
constexpr std::int64_t max_samples_per_call = 1 << 21;  // 32 MiB

// Returns the highest CFO that differs from its aliases. A narrow one acts on whole symbols, and a
// wide one on samples.
double nyquist_frequency(const Link& link) {
  return has_wide_range(link) ? link.upsampling / 2.0 : 0.5;
}

std::int64_t window_samples_per_packet(const Link& link) {
  return std::int64_t{link.blocks} * link.antennas * window_size(link);
}

}  // namespace

void check_synchronizer(const Link& link, const SynchronizerFunction& synchronizer) {
  if (!synchronizer) return;
  const std::string purpose = " to use a synchronizer, which estimates the delay";
  check_not_ofdm(link, "to use a synchronizer, as OFDM has none");
  if (!has_delay(link)) {
    refuse("sync", link.sync == Sync::perfect ? "'perfect'" : "'known_delay'",
           "'joint' or 'per_block'" + purpose);
  }
  if (link.timing_std) refuse("timing_std", show(*link.timing_std), "left unset" + purpose);
  if (link.max_delay == 0 && !has_frequency_offset(link))
    refuse("max_delay", "0", "above 0" + purpose);
  check_sampled_band(receiver_of(link));
  check_count("with a synchronizer, blocks * antennas * the samples in a window",
              window_samples_per_packet(link), 1, limit::synchronizer_samples);
}

Estimator::Estimator(const Link& link, double snr_db, const SynchronizerFunction& synchronizer)
    : link_(&link),
      user_synchronizer_(&synchronizer),
      window_(window_size(link)),
      root_snr_(std::sqrt(from_db(snr_db))),
      pilots_(transmitted_pilots(link, snr_db)),
      group_blocks_(blocks_per_group(receiver_of(link))) {
  if (synchronizer && !has_detector(link)) return;
  if (has_tracking_synchronizer(link)) {
    tracking_search_.emplace(link);
  } else {
    search_.emplace(pilots_, receiver_of(link), Precision::statistical);
  }
}

int Estimator::packets_per_call(const Link& link) {
  // On a time-varying link, every symbol of those packets is kept too.
  const std::int64_t samples =
      window_samples_per_packet(link) + (is_time_varying(link) ? link.blocklength : 0);
  const std::int64_t packets = std::min(max_samples_per_call / samples, max_packets_per_call);
  return static_cast<int>(std::max<std::int64_t>(packets / batch_size, 1) * batch_size);
}

// Compares the estimates for one block with its true channel.
Block Estimator::block_at(const Windows& windows, std::size_t index, const Complex* gain,
                          double delay, double frequency) const {
  Block block = combine_antennas(
      &windows.gains[index * link_->antennas], gain, link_->antennas, root_snr_,
      std::clamp(delay - windows.delays[index], -max_timing_error, max_timing_error));
  set_frequencies(windows.frequencies[index], frequency, block);
  return block;
}

void Estimator::set_frequencies(double truth, double estimate, Block& block) const {
  block.frequency_error = estimate - truth;
  if (has_wide_range(*link_)) {
    block.gain =
        times(block.gain, retuning_phasor(block.timing_error, truth, block.frequency_error));
  } else {
    block.frequency = truth;
  }
}

void Estimator::run_search(const Windows& windows) {
  const std::size_t antennas = link_->antennas;
  for (std::size_t first = 0; first < blocks_.size(); first += group_blocks_) {
    const Fit fit = search_->estimate(
        {&windows.samples[first * antennas * window_], static_cast<std::ptrdiff_t>(window_)},
        &found_.gain[first * antennas]);
    for (std::size_t index = first; index < first + group_blocks_; ++index) {
      found_.delay[index] = fit.delay;
      found_.frequency[index] = fit.frequency;
      Block& block = blocks_[index] =
          block_at(windows, index, &found_.gain[index * antennas], fit.delay, fit.frequency);
      if (has_detector(*link_)) block.metric = square(block.estimate / root_snr_) * fit.energy;
    }
  }
}

void Estimator::run_tracking_search(const Windows& windows) {
  const std::size_t antennas = link_->antennas;
  for (std::size_t first = 0; first < blocks_.size(); first += group_blocks_) {
    const TrackingFit fit = tracking_search_->estimate(
        {&windows.samples[first * antennas * window_], static_cast<std::ptrdiff_t>(window_)});
    for (std::size_t index = first; index < first + group_blocks_; ++index) {
      found_.delay[index] = fit.delay;
      found_.frequency[index] = fit.hypothesis.frequency;
      blocks_[index] = {0, 0, fit.delay - windows.delays[index]};
      blocks_[index].metric = index == first ? fit.metric : 0;
      set_frequencies(windows.frequencies[index], fit.hypothesis.frequency, blocks_[index]);
    }
  }
}

// A delay of NaN marks a missed detection. The other blocks of that packet may then have invalid
// gains and frequencies too. Anywhere else, an invalid estimate is refused.
Block Estimator::block_from_user(const Windows& windows, const Synchronization& found,
                                 std::size_t index, bool packet_missed) const {
  const double delay = found.delay[index];
  const double frequency = found.frequency[index];
  const std::size_t antennas = link_->antennas;
  const View<const Complex> gain(&found.gain[index * antennas], antennas);
  const auto is_invalid = [](Complex h) { return !(std::norm(h) <= square(limit::magnitude)); };
  const Complex* bad_gain = std::find_if(gain.begin(), gain.end(), is_invalid);
  const bool bad_frequency = !(std::abs(frequency) <= nyquist_frequency(*link_));
  if (is_nan(delay) || (packet_missed && (bad_gain != gain.end() || bad_frequency)))
    return {0, 0, missed_timing_error};

  constexpr const char* hint = "; a delay of NaN says that a packet was missed";
  if (!is_finite(delay))
    refuse("a delay from the synchronizer", show(delay), "finite, or NaN for a missed packet");
  if (bad_gain != gain.end()) {
    refuse("a gain from the synchronizer",
           show(bad_gain->real()) + " + " + show(bad_gain->imag()) + "j",
           "finite and at most " + show(limit::magnitude) + " in size" + hint);
  }
  if (bad_frequency) {
    refuse("a frequency from the synchronizer", show(frequency),
           "within " + show(nyquist_frequency(*link_)) + " of 0, in cycles per symbol" + hint);
  }
  return block_at(windows, index, gain.data(), delay, frequency);
}

// The blocks keep their detection metrics, if the built-in search has set them.
void Estimator::run_user_synchronizer(const Windows& windows) {
  Synchronization& found = found_ = (*user_synchronizer_)(windows.samples, pilots_);
  if (found.frequency.empty()) found.frequency.resize(blocks_.size());
  check_size("the synchronizer's delay", found.delay.size(), blocks_.size());
  check_size("the synchronizer's gain", found.gain.size(), windows.gains.size());
  check_size("the synchronizer's frequency", found.frequency.size(), blocks_.size());
  const std::size_t blocks = link_->blocks;
  for (std::size_t first = 0; first < blocks_.size(); first += blocks) {
    const double* delays = &found.delay[first];
    const bool missed = std::any_of(delays, delays + blocks, is_nan);
    for (std::size_t index = first; index < first + blocks; ++index) {
      const double metric = has_detector(*link_) ? blocks_[index].metric : 0;
      blocks_[index] = block_from_user(windows, found, index, missed);
      blocks_[index].metric = metric;
    }
  }
}

const std::vector<Block>& Estimator::operator()(const Windows& windows) {
  blocks_.resize(windows.delays.size());
  found_.delay.resize(blocks_.size());
  found_.frequency.resize(blocks_.size());
  found_.gain.resize(windows.gains.size());
  if (search_) run_search(windows);
  if (tracking_search_) run_tracking_search(windows);
  if (*user_synchronizer_) run_user_synchronizer(windows);
  return blocks_;
}

}  // namespace syncbound::detail
