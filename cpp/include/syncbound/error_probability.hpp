/// @file
/// Bounds on a link's packet error probability, averaged over the channel and the receiver's
/// estimation errors.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <syncbound/conditional_error.hpp>
#include <syncbound/link.hpp>
#include <syncbound/run.hpp>
#include <syncbound/synchronize.hpp>
#include <vector>

namespace syncbound {

/// The quantity to compute. The first two are achievability bounds: some code does at least that
/// well with the link's own receiver. The last three assume an ideal receiver (perfect CSI and
/// synchronization), and that all symbols carry data.
enum class Bound {
  /// The random-coding union bound with a parameter s (RCUs). This is the bound of Kislal et al.,
  /// "Is Synchronization a Bottleneck for Pilot-Assisted URLLC Links?", arXiv:2401.09089.
  rcus,
  /// The random-coding union bound (RCU), which is tighter and slower to compute.
  rcu,
  /// The meta-converse: no code has a lower error probability.
  converse,
  /// The normal approximation of Polyanskiy, Poor and Verdú. It is not a bound, but it is close to
  /// the error probability of the best code.
  normal_approximation,
  /// The outage probability: the probability that the channel's capacity is below the rate.
  outage,
};

/// How the packets of an average are drawn.
enum class Sampler {
  automatic,  ///< Uses `tilted`, unless another sampler is more reliable or clearly faster.
  tilted,     ///< Uses importance sampling, with a proposal designed for each cause of failure.
  general,    ///< Uses tilted fading and sequential Monte Carlo, with no knowledge of the link.
  plain,      ///< Uses no importance sampling.
};

/// The outcome of the cross-check, in which a second method or independent runs look for failures
/// that the value leaves out. The check passes if it finds none.
enum class Check { passed, failed, skipped };

/// A confidence interval.
struct Interval {
  double low = 0;
  double high = 0;
};

/// An error probability with its sampling error, which does not include the error of the `Method`.
struct Estimate {
  /// The packet error probability.
  double value = 0;
  /// The standard error of `value`. It is infinite if no failure was seen.
  double std_error = 0;
  /// The 95% confidence interval. If too few failures were seen, it gives only an upper limit.
  Interval interval;
  /// Whether the tolerance was met and the cross-check passed.
  bool converged = false;
  /// The RCUs parameter that was used. It is 0 for the other bounds.
  double s = 0;
  /// The number of packets that `value` is based on.
  std::int64_t samples = 0;
  /// The share of `value` that comes from packets with a timing slip.
  double slip_share = 0;
  /// The link that was evaluated. It has the best pilots if they were optimised.
  Link link;
  /// Says why the estimate did not converge, why nearly every packet fails, or that the symbols
  /// cannot carry the payload, and says what to try. Otherwise it is empty.
  std::string warning;
  /// The share of `value` that comes from missed detection.
  double miss_share = 0;
  /// The quantity that was computed.
  Bound bound = Bound::rcus;
  /// The Es/N0 at which `value` holds, in dB.
  double snr_db = 0;
  /// The same SNR as Eb/N0, which includes the pilots' energy.
  double ebn0_db = 0;
  /// The sampler that gave the value.
  Sampler sampler = Sampler::plain;
  /// The outcome of the cross-check. Unless it passed, `warning` says why.
  Check check = Check::skipped;
  /// Whether `time_limit` ended some of the work. The seed then does not reproduce the result.
  bool cut_short = false;
};

/// The options of every average over channels.
struct SamplingOptions : RunOptions {
  std::uint64_t seed = 0;                 ///< The same seed gives the same result.
  std::int64_t max_samples = 20'000'000;  ///< An average gives up after this many packets.
};

/// The options that `error_probability`, `required_snr`, `max_bits` and `loss_budget` share.
struct BoundOptions : SamplingOptions {
  /// The RCUs parameter. If it is not set, it is optimised on draws that the value does not use.
  std::optional<double> s;
  /// How the bound is evaluated for each draw of the channel.
  Method method = Method::saddlepoint;
  /// If set, the link's pilots are replaced by the `default_pilots` of the best length.
  bool optimize_pilots = false;
  /// If not empty, the pilots are optimised over these lengths only.
  std::vector<int> pilot_counts;
  /// If set, this function replaces the built-in maximum-likelihood synchronizer.
  SynchronizerFunction synchronizer = nullptr;
  /// The quantity to compute. Only `Bound::rcus` has an `s` and a choice of `method`, and only
  /// `Bound::rcus` and `Bound::rcu` use the pilots.
  Bound bound = Bound::rcus;
  /// How the packets are drawn.
  Sampler sampler = Sampler::automatic;
  /// After this many seconds of wall-clock time, the call returns the result that it has so far.
  std::optional<double> time_limit = std::nullopt;
};

/// The options of `error_probability`.
struct ErrorOptions : BoundOptions {
  double rtol = 0.02;                   ///< The average stops at this relative standard error.
  std::optional<std::int64_t> samples;  ///< If set, the average takes this many packets instead.
};

/// The options of `converse`. They mean the same as in `ErrorOptions`.
struct ConverseOptions : SamplingOptions {
  double rtol = 0.02;
  std::optional<std::int64_t> samples;
  Sampler sampler = Sampler::automatic;
  std::optional<double> time_limit = std::nullopt;
};

/// Returns the bound that `options.bound` selects, at one SNR. The default is RCUs: some code has
/// at most this error probability with the link's receiver.
SYNCBOUND_API Estimate error_probability(const Link& link, double snr_db,
                                         const ErrorOptions& options = {});

/// Returns the same as `error_probability` with `Bound::converse`, which is available for BPSK,
/// QPSK and Gaussian codebooks. No code or pilot scheme on that constellation has a lower error
/// probability, even with perfect CSI and synchronization, and with data on all `blocklength`
/// symbols.
SYNCBOUND_API Estimate converse(const Link& link, double snr_db,
                                const ConverseOptions& options = {});

}  // namespace syncbound
