/// @file
/// Timing synchronization, carrier frequency offset (CFO) estimation and channel estimation from
/// the pilots, by maximum likelihood.
///
/// A pilot window y holds the received samples of one block at one antenna. The template v is the
/// noiseless window of the pilots at a hypothesis of delay and CFO. The synchronizer finds the
/// hypothesis that maximises the metric, which is the sum of `|v^H y|^2 / |v|^2` over the windows
/// that share a delay. The channel estimate of a window is then `v^H y / |v|^2`.
#pragma once

#include <functional>
#include <memory>
#include <syncbound/link.hpp>
#include <syncbound/run.hpp>
#include <syncbound/view.hpp>
#include <vector>

namespace syncbound {

/// What the synchronizer knows about a packet, besides its pilots.
struct Receiver {
  /// The number of blocks in a packet.
  int blocks = 1;
  /// The number of samples per symbol.
  int upsampling = 5;
  /// The search covers the delays from 0 to this value, in symbols. For `Pulse::rect` it continues
  /// to the next sample instant.
  double max_delay = 12.0;
  /// Whether the blocks of a packet share one delay and one CFO.
  bool joint = true;
  /// The number of receive antennas. The antennas of a block always share its delay and its CFO.
  int antennas = 1;
  /// The search covers the CFOs from minus to plus this value, in cycles per symbol. A CFO `f`
  /// rotates symbol `k` of a block by `f * k` cycles, so a gain estimate is the gain at symbol 0.
  /// Above 0.05 it shifts the whole waveform. That needs `Pulse::rrc`, and an `upsampling` of at
  /// least `2 * max_frequency_offset + 1 + roll_off`.
  double max_frequency_offset = 0;
  /// The pulse shape.
  Pulse pulse = Pulse::rect;
  /// The roll-off of `Pulse::rrc`.
  double roll_off = 0.35;
  /// The symbol index of each pilot in its block, in increasing order. If the list is empty, the
  /// pilots are a preamble that starts at symbol 0.
  std::vector<int> pilot_places = {};
};

/// The synchronizer for the inner loop of a simulator. It allocates memory when it is constructed
/// or copied, and never in a call. It has working memory, so give each thread its own copy.
class SYNCBOUND_API Synchronizer {
 public:
  /// @param pilots The pilots as transmitted, including their amplitude.
  Synchronizer(View<const Complex> pilots, const Receiver& receiver);
  Synchronizer(const Synchronizer& other);
  Synchronizer& operator=(const Synchronizer& other);
  ~Synchronizer();

  /// Returns the number of samples in one pilot window. That is `ceil(max_delay * upsampling)`,
  /// plus `upsampling` for each symbol from the first pilot to the last. `Pulse::rrc` adds 12
  /// symbols at each end.
  [[nodiscard]] int window() const;

  /// Synchronizes one packet.
  /// @param samples The received samples, as `blocks` x `antennas` x `window()`, row-major.
  /// @param delay Receives the delay estimate of each block, in symbols.
  /// @param gain Receives the channel estimates, as `blocks` x `antennas`.
  /// @param frequency Unless it is empty, receives the CFO estimate of each block, in cycles per
  ///   symbol.
  /// @return The packet's detection metric, which `Synchronization::metric` describes.
  /// @throws std::invalid_argument if an array has the wrong size, or a sample is not finite.
  double operator()(View<const Complex> samples, View<double> delay, View<Complex> gain,
                    View<double> frequency = {});

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// The estimates for a batch of packets. Arrays are row-major.
struct Synchronization {
  /// The delay estimates in symbols, as packets x `blocks`.
  std::vector<double> delay;
  /// The channel estimates, as packets x `blocks` x `antennas`.
  std::vector<Complex> gain;
  /// The detection metric of each packet, which is the energy in its samples that the estimates
  /// explain. That is the maximum of the synchronizer's metric, or the sum of the blocks' maxima if
  /// the blocks do not share a delay.
  std::vector<double> metric = {};
  /// The CFO estimates in cycles per symbol, as packets x `blocks`.
  std::vector<double> frequency = {};
};

/// Your own synchronizer, which a bound evaluates in place of the built-in synchronizer.
///
/// The function gets a batch of packets: `samples` as packets x `blocks` x `antennas` x window, and
/// the pilots as transmitted. In its result, a delay of NaN marks a missed detection, an empty
/// `frequency` stands for CFO estimates of 0, and `metric` is not read.
///
/// The function is called from several threads at once, and its answer for a packet must depend on
/// that packet alone. If it throws, the computation stops, and the exception reaches the caller.
using SynchronizerFunction =
    std::function<Synchronization(View<const Complex> samples, View<const Complex> pilots)>;

/// Runs a `Synchronizer` on any whole number of packets. Here `max_delay` may span a whole
/// recording of up to 1e9 samples, which is then searched in pieces.
SYNCBOUND_API Synchronization synchronize(View<const Complex> samples, View<const Complex> pilots,
                                          const Receiver& receiver, const RunOptions& options = {});

}  // namespace syncbound
