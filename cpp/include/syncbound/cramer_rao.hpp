/// @file
/// The Cramér-Rao bound on estimates of the delay, the channel gain and the carrier frequency
/// offset (CFO).
#pragma once

#include <syncbound/synchronize.hpp>
#include <vector>

namespace syncbound {

/// The bounds for a batch of packets. Arrays are row-major. Where the pilots give no information
/// about a parameter, its bound is infinite.
struct CramerRao {
  /// The bound on the variance of the delay estimate, in squared symbols, as packets x `blocks`.
  std::vector<double> delay;
  /// The bound on `E|estimate - gain|^2`, as packets x `blocks` x `antennas`.
  std::vector<double> gain;
  /// The Fisher information matrices, as packets x `parameters` x `parameters`. The parameters are
  /// the gains' real parts, their imaginary parts, the delays, and then the CFOs if they are
  /// unknown. A joint receiver has one delay and one CFO. `Eigen::Map<const Eigen::MatrixXd>` can
  /// view one matrix.
  std::vector<double> fisher;
  /// The number of real parameters of one packet.
  int parameters = 0;
  /// The bound on the variance of the CFO estimate, in (cycles per symbol)^2, as packets x
  /// `blocks`. It is 0 if the CFO is known.
  std::vector<double> frequency = {};
};

/// Returns the bounds for the given channels, in noise of unit variance per sample and with no
/// interference from data symbols. The true CFO is 0. The likelihood of `Pulse::rect` has a corner
/// where the delay falls on a sample instant, and there the result is the limit from above.
/// @param pilots The pilots as transmitted, including their amplitude.
/// @param gain The channel gains at symbol 0, as packets x `blocks` x `antennas`.
/// @param delay The delays in symbols, as packets x `blocks`. If `receiver.joint` is set, the
///   delays of a packet must be equal.
/// @param receiver Its `max_delay` is not used. A `max_frequency_offset` above 0 makes the CFO
///   unknown.
/// @param options The function uses one thread, as writing `fisher` to memory limits its speed.
SYNCBOUND_API CramerRao cramer_rao(View<const Complex> pilots, View<const Complex> gain,
                                   View<const double> delay, const Receiver& receiver,
                                   const RunOptions& options = {});

}  // namespace syncbound
