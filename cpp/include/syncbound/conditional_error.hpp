/// @file
/// The RCUs bound for given channel gains, channel estimates and synchronization errors.
///
/// RCUs is the random-coding union bound with a parameter s. The decoder is mismatched: it treats
/// the estimates as exact, and uses the scaled nearest-neighbour metric.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <syncbound/link.hpp>
#include <syncbound/run.hpp>
#include <vector>

namespace syncbound {

/// How the RCUs bound is evaluated for one draw of the channel.
enum class Method {
  /// The saddlepoint approximation. It is accurate to a few percent, except for packets that are
  /// very short, or whose payload nearly fills their symbols.
  saddlepoint,
  /// The normal approximation, which is far too low at small error probabilities.
  normal,
  /// A simulation of the data symbols and the noise, with importance sampling of the failures.
  monte_carlo,
  /// Laplace inversion of the moment generating function. It refuses a link whose generating
  /// function is only approximate.
  exact,
};

/// The options of `conditional_error`.
struct ConditionalOptions : RunOptions {
  Method method = Method::saddlepoint;
  /// The number of transmissions that `Method::monte_carlo` simulates for each packet.
  std::int64_t samples = 100'000;
  /// The seed of `Method::monte_carlo`.
  std::uint64_t seed = 0;
  /// This function is called once, on the calling thread, if `Method::saddlepoint` may be more than
  /// 0.05 dB off for some packets because it models intersymbol interference (ISI) as Gaussian
  /// noise. Set it if there are timing errors with `Pulse::rrc` or with a Gaussian codebook.
  std::function<void(const std::string&)> warn = nullptr;
};

/// Returns the bound on the error probability of each packet of a batch. The arrays are used as
/// they are given, whatever the link's `sync`.
/// @param gain The true channel gains, as packets x `blocks` x `antennas`, row-major.
/// @param gain_estimate The receiver's estimates of the gains, in the same shape.
/// @param timing_error The estimated delay minus the true delay, in symbols, as packets x `blocks`.
/// @param s The bound's parameter, which must be above 0.
SYNCBOUND_API std::vector<double> conditional_error(const Link& link, double snr_db,
                                                    View<const Complex> gain,
                                                    View<const Complex> gain_estimate,
                                                    View<const double> timing_error, double s,
                                                    const ConditionalOptions& options = {});

/// Returns the same bound with a residual carrier frequency offset (CFO), which rotates the data
/// symbols. The true CFO is taken to be 0, and the gains and their estimates are those at symbol 0.
/// @param frequency_error The estimated CFO minus the true CFO, in cycles per symbol, in the shape
///   of `timing_error`.
SYNCBOUND_API std::vector<double> conditional_error(const Link& link, double snr_db,
                                                    View<const Complex> gain,
                                                    View<const Complex> gain_estimate,
                                                    View<const double> timing_error,
                                                    View<const double> frequency_error, double s,
                                                    const ConditionalOptions& options = {});

}  // namespace syncbound
