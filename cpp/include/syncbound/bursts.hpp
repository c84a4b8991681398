/// @file
/// Finds the bursts in a recording, by their pilots.
///
/// At each delay and carrier frequency offset (CFO), the pulse's matched filter gives one sample
/// for each pilot. The score is the share of those samples' energy that the pilots explain, once
/// their DC is removed. It does not depend on the power there, so one threshold serves a whole
/// recording.
#pragma once

#include <complex>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <syncbound/link.hpp>
#include <syncbound/run.hpp>
#include <syncbound/view.hpp>
#include <vector>

namespace syncbound {

/// The options of `find_bursts`. Its progress is counted in samples.
struct BurstOptions : RunOptions {
  /// The number of samples per symbol. It is at least 2, and need not be whole.
  double upsampling = 5;
  /// Noise alone gives a recording any burst with at most this probability.
  double false_alarm = 1e-3;
  /// The number of symbols in a burst. If it is set, a burst's own data are never taken for pilots.
  std::optional<int> length = std::nullopt;
  /// The search ends at this delay, in symbols, or else with the recording.
  std::optional<double> max_delay = std::nullopt;
  /// The number of receive antennas.
  int antennas = 1;
  /// The search covers the CFOs from minus to plus this value, in cycles per symbol, up to half of
  /// `upsampling`. With real samples and real pilots, it covers only the positive ones.
  double max_frequency_offset = 0;
  /// The pulse shape.
  Pulse pulse = Pulse::rect;
  /// The roll-off of `Pulse::rrc`.
  double roll_off = 0.35;
  /// The symbol index of each pilot in its burst, as in `Receiver`.
  std::vector<int> pilot_places = {};
};

/// One burst that was found.
struct Burst {
  /// The delay in symbols, as `synchronize` gives it. With `Pulse::rrc`, a burst in the recording's
  /// first 12 symbols has a negative delay.
  double delay = 0;
  /// The time of the first pilot in symbols, from the first sample. That is the start of a
  /// rectangular pulse, and the centre of `Pulse::rrc`.
  double time = 0;
  /// The CFO in cycles per symbol.
  double frequency = 0;
  /// The channel estimate at symbol 0, for each antenna.
  std::vector<Complex> gain;
  /// A pilot's energy over that of all else in its sample, after the matched filter, in dB.
  double snr_db = 0;
  /// The score, from 0 to 1. With several antennas it is their mean.
  double score = 0;
  /// Whether the CFO is at an end of the range, so that the true one may lie beyond.
  bool at_edge = false;
};

/// The result of `find_bursts`.
struct FoundBursts {
  /// The bursts, in the order of their delays.
  std::vector<Burst> bursts;
  /// The score that a burst must reach.
  double threshold = 0;
  /// The same where all else in the pilots' samples has one phase, as in real samples or in BPSK
  /// data. That imitates the pilots more often than complex noise does.
  double real_threshold = 0;
  /// The highest score of the search's first grid in each stretch of the recording, for a plot.
  /// Stretch `k` starts `k * stretch` symbols after the first sample.
  std::vector<double> scores;
  double stretch = 0;
  /// What was wrong with the samples or is doubtful in the result, one sentence each.
  std::vector<std::string> warnings;
};

/// Reads part of a recording: it fills `samples`, as `antennas` x count, from sample `first` on.
/// The function is called from several threads at once. If it throws, the search stops, and the
/// exception reaches the caller.
using SampleReader = std::function<void(std::int64_t first, View<std::complex<float>> samples)>;

/// Searches a recording of `size` samples for each antenna, in pieces, so that it need not fit in
/// memory. Samples that are not finite count as silence, with a warning.
/// @param pilots The pilots as transmitted. Their amplitude scales only the gains.
SYNCBOUND_API FoundBursts find_bursts(const SampleReader& read, std::int64_t size,
                                      View<const Complex> pilots, const BurstOptions& options);

/// Searches a recording in memory, as `antennas` x size.
SYNCBOUND_API FoundBursts find_bursts(View<const Complex> samples, View<const Complex> pilots,
                                      const BurstOptions& options);

}  // namespace syncbound
