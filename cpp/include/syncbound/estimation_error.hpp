/// @file
/// The mean squared errors (MSEs) of a link's synchronization and channel estimation, beside their
/// Cramér-Rao bounds (CRBs).
#pragma once

#include <cstdint>
#include <syncbound/link.hpp>
#include <syncbound/run.hpp>

namespace syncbound {

/// The errors for one block and one antenna, averaged over the gains, the delays, the carrier
/// frequency offsets (CFOs), the data and the noise. A field that ends in `_std_error` is the
/// standard error of the simulated value that it names.
struct EstimationError {
  double delay_mse = 0;  ///< The MSE of the delay, in squared symbols.
  double gain_mse = 0;   ///< The MSE of the channel estimate, `E|estimate - gain|^2`.
  double delay_crb = 0;  ///< The mean CRB on the delay. It is infinite if the mean diverges.
  double gain_crb = 0;   ///< The mean CRB on the gain.
  /// The probability of a timing slip, which is a timing error of more than one symbol.
  double slip_probability = 0;
  double delay_mse_std_error = 0;
  double gain_mse_std_error = 0;
  /// This standard error is infinite if timing slips are possible but none was seen.
  double slip_probability_std_error = 0;
  double frequency_mse = 0;  ///< The MSE of the CFO, in (cycles per symbol)^2.
  double frequency_mse_std_error = 0;
  /// The mean CRB on the CFO. It is infinite if the mean diverges, and 0 if no CFO is estimated.
  double frequency_crb = 0;
};

/// The options of `estimation_error`.
struct EstimationOptions : RunOptions {
  std::int64_t samples = 100'000;  ///< The number of packets to simulate.
  std::uint64_t seed = 0;          ///< The same seed gives the same result.
};

/// Simulates the link's synchronizer. The mean CRBs are computed by integration, and have no
/// sampling error. If the link estimates no delay, nothing is simulated and all fields are exact.
SYNCBOUND_API EstimationError estimation_error(const Link& link, double snr_db,
                                               const EstimationOptions& options = {});

}  // namespace syncbound
