/// @file
/// Searches for the SNR, or for the payload, at which a link meets a target error probability.
#pragma once

#include <string>
#include <syncbound/error_probability.hpp>

namespace syncbound {

/// The result of `required_snr`.
struct RequiredSnr {
  /// The required Es/N0 in dB. It is infinite if the target is below an error floor, and minus
  /// infinity if every SNR meets the target.
  double snr_db = 0;
  /// The standard error of `snr_db` that comes from sampling.
  double std_error_db = 0;
  /// Whether the target can be reached and `atol_db` was met.
  bool converged = false;
  /// The link that was evaluated. It has the best pilots if they were optimised.
  Link link;
  /// The bound at `snr_db`, or the error floor if the target is below it.
  Estimate estimate;
  /// Says why the search did not converge, and what to try. It is empty if the search converged.
  std::string warning;
  /// The required SNR as Eb/N0, which includes the pilots' energy.
  double ebn0_db = 0;
};

/// The options of `required_snr` and `loss_budget`.
struct SnrOptions : BoundOptions {
  double atol_db = 0.02;  ///< The search stops at this standard error of the SNR.
  bool remedies = true;   ///< Whether `loss_budget` also tries changes to the link.
};

/// Returns the SNR at which the bound equals `target`, which must lie between 1e-30 and 0.9.
SYNCBOUND_API RequiredSnr required_snr(const Link& link, double target,
                                       const SnrOptions& options = {});

/// The result of `max_bits`.
struct MaxBits {
  /// The largest payload in bits. It is 0 if not even one bit meets the target.
  int bits = 0;
  /// Whether at least one bit meets the target, and one bit more than `bits` clearly misses it.
  bool converged = false;
  /// The link with that payload, or with one bit if `bits` is 0. It has the best pilots if they
  /// were optimised.
  Link link;
  /// The bound for `link`.
  Estimate estimate;
  /// Says why the search did not converge, and what to try. It is empty if the search converged.
  std::string warning;
};

/// The options of `max_bits`.
struct BitsOptions : BoundOptions {
  double rtol = 0.02;  ///< The relative standard error of the estimates that decide the payload.
};

/// Returns the largest payload whose bound is at most `target`. The link's own `bits` is ignored.
SYNCBOUND_API MaxBits max_bits(const Link& link, double snr_db, double target,
                               const BitsOptions& options = {});

}  // namespace syncbound
