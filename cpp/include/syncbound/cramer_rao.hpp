/// @file
/// The Cramér-Rao bound on the estimates of delay and gain.
#pragma once

#include <syncbound/synchronize.hpp>
#include <vector>

namespace syncbound {

/// Bounds for a batch of packets. Arrays are row-major; a bound that does not exist is infinite.
struct CramerRao {
  std::vector<double> delay;  ///< packets x `blocks`: on the variance, in symbols squared.
  std::vector<double> gain;   ///< packets x `blocks` x `antennas`: on `E|estimate - gain|^2`.
  /// packets x `parameters` x `parameters`. The order is the gains' real parts, their imaginary
  /// parts, then the delays (one if joint). `Eigen::Map<const Eigen::MatrixXd>` views one matrix.
  std::vector<double> fisher;
  int parameters = 0;
};

/// The bound without data interference, in noise of unit variance a sample. At a delay on a
/// sample instant, where the likelihood has a corner, it is the limit from above.
/// @param pilots As sent, amplitude included.
/// @param gain packets x `blocks` x `antennas`.
/// @param delay packets x `blocks`, in symbols; equal within a packet if `receiver.joint`.
/// @param receiver Its `max_delay` plays no part.
/// @param options One thread is used, as writing `fisher` to memory sets the speed.
SYNCBOUND_API CramerRao cramer_rao(View<const Complex> pilots, View<const Complex> gain,
                                   View<const double> delay, const Receiver& receiver,
                                   const RunOptions& options = {});

}  // namespace syncbound
