/// @file
/// Bounds on a link's packet error probability, averaged over channels.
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

/// What is computed. The last three have an ideal receiver, and all their symbols carry data.
enum class Bound {
  rcus,                  ///< The random-coding union bound with parameter s: the paper's.
  rcu,                   ///< The random-coding union bound: tighter, and slower.
  converse,              ///< The meta-converse: no code does better.
  normal_approximation,  ///< Polyanskiy, Poor and Verdú's: no bound, but close to the best code.
  outage,                ///< The chance that the capacity is under the rate.
};

/// How packets are drawn.
enum class Sampler {
  automatic,  ///< `tilted`, unless another is surer or clearly quicker.
  tilted,     ///< Importance sampling, with proposals that are made for each way of failing.
  general,    ///< Tilted fades and sequential Monte Carlo, with no knowledge of the link.
  plain,      ///< No importance sampling.
};

/// Whether a second method, or independent runs, found no failures that the value leaves out.
enum class Check { passed, failed, skipped };

struct Interval {
  double low = 0;
  double high = 0;
};

/// A probability with its sampling error. The error of the `Method` is not part of it.
struct Estimate {
  double value = 0;
  double std_error = 0;      ///< Infinite if no failure was seen.
  Interval interval;         ///< 95% confidence; an upper limit if too few failures were seen.
  bool converged = false;    ///< The tolerance was met, and `check` has passed.
  double s = 0;              ///< The RCUs parameter used; 0 for the other bounds.
  std::int64_t samples = 0;  ///< Packets behind `value`.
  double slip_share = 0;     ///< The part of `value` from packets with a slip.
  Link link;                 ///< With the winning pilots, if they were optimised.
  /// Why it did not converge, why nearly every packet fails, or that the symbols cannot carry the
  /// payload, and what to try. Otherwise it is empty.
  std::string warning;
  double miss_share = 0;  ///< The part of `value` from packets that the synchronizer missed.
  Bound bound = Bound::rcus;
  double snr_db = 0;                 ///< The Es/N0 at which it holds,
  double ebn0_db = 0;                ///< and the same as Eb/N0, with the pilots' energy counted.
  Sampler sampler = Sampler::plain;  ///< The one that gave the value.
  Check check = Check::skipped;      ///< Unless it passed, `warning` says why.
  bool cut_short = false;  ///< `time_limit` ended some of the work, so the seed does not fix it.
};

/// Options of every average over channels.
struct SamplingOptions : RunOptions {
  std::uint64_t seed = 0;
  std::int64_t max_samples = 20'000'000;  ///< Packets after which an average gives up.
};

/// Options of every question about a bound.
struct BoundOptions : SamplingOptions {
  std::optional<double> s;  ///< If not set, it is optimised, on other draws than the value's.
  Method method = Method::saddlepoint;
  bool optimize_pilots = false;   ///< Find the best count, among the default sequences.
  std::vector<int> pilot_counts;  ///< If not empty, find the best of these counts.
  SynchronizerFunction synchronizer = nullptr;  ///< If set, it takes the place of Algorithm 1.
  /// Only `Bound::rcus` has an `s` and a choice of `method`. It and `Bound::rcu` have pilots.
  Bound bound = Bound::rcus;
  Sampler sampler = Sampler::automatic;
  /// Seconds on the clock, after which the call returns what it has.
  std::optional<double> time_limit = std::nullopt;
};

struct ErrorOptions : BoundOptions {
  double rtol = 0.02;                   ///< The relative standard error to stop at.
  std::optional<std::int64_t> samples;  ///< Evaluate this many packets instead.
};

struct ConverseOptions : SamplingOptions {
  double rtol = 0.02;                   ///< The relative standard error to stop at.
  std::optional<std::int64_t> samples;  ///< Evaluate this many packets instead.
  Sampler sampler = Sampler::automatic;
  /// Seconds on the clock, after which the call returns what it has.
  std::optional<double> time_limit = std::nullopt;
};

/// The options' bound. By default that is RCUs: some code does at least this well with the link's
/// receiver.
SYNCBOUND_API Estimate error_probability(const Link& link, double snr_db,
                                         const ErrorOptions& options = {});

/// Short for `Bound::converse`, which is for BPSK, QPSK and Gaussian codebooks: no code or pilot
/// scheme on that constellation does better, even with gains and delay known and all `blocklength`
/// symbols carrying data.
SYNCBOUND_API Estimate converse(const Link& link, double snr_db,
                                const ConverseOptions& options = {});

}  // namespace syncbound
