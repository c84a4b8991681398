/// @file
/// Simulates the pilot windows that a receiver samples.
///
/// A pilot window holds the samples of one block at one antenna. It runs from the first pilot at a
/// delay of 0 to the end of the last pilot at the largest delay.
#pragma once

#include <cstdint>
#include <syncbound/link.hpp>
#include <syncbound/run.hpp>
#include <vector>

namespace syncbound {

/// Received pilot windows, with the true channels that produced them. Arrays are row-major.
struct ReceivedPilots {
  /// The received samples, as `count` x `blocks` x `antennas` x `window`.
  std::vector<Complex> samples;
  /// The channel gains at symbol 0, as `count` x `blocks` x `antennas`.
  std::vector<Complex> gain;
  /// The delays in symbols, as `count` x `blocks`.
  std::vector<double> delay;
  /// The pilots as transmitted, including their amplitude. `synchronize` takes them in this form.
  std::vector<Complex> pilots;
  /// The number of samples in one window.
  int window = 0;
  /// The carrier frequency offsets (CFOs) in cycles per symbol, as `count` x `blocks`.
  std::vector<double> frequency = {};
};

/// The options of `receive_pilots`.
struct ReceiveOptions : RunOptions {
  std::uint64_t seed = 0;  ///< The same seed gives the same packets.
};

/// Draws the pilot windows of `count` packets, in noise of unit variance per sample. The blocks of
/// a packet share their delay and their CFO, unless the link is `Sync::per_block`. A
/// `max_frequency_offset` above 0.05 needs the `upsampling` that `Receiver` describes.
SYNCBOUND_API ReceivedPilots receive_pilots(const Link& link, double snr_db, std::int64_t count,
                                            const ReceiveOptions& options = {});

}  // namespace syncbound
