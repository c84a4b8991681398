// A measurement is never made exactly at the required SNR. This class holds the slope of the error
// curve, and extrapolates along it from a measurement to the target.
#pragma once

#include <syncbound/search.hpp>

#include "sampling/averager.hpp"

namespace syncbound::detail {

// Returns snr_db + correction_db, with the correction limited to where the slope can be trusted.
double corrected_snr(double snr_db, double correction_db);

class SnrExtrapolation {
 public:
  SnrExtrapolation(double target, double atol_db) : target_(target), atol_db_(atol_db) {}

  // The decrease in the log of the bound, in nats per dB.
  [[nodiscard]] double slope_error() const { return slope_error_; }  // relative
  [[nodiscard]] double slope() const { return slope_; }

  // Sets a slope whose relative error is taken to be 100%.
  void guess_slope(double slope);

  // Measures the slope around the averager's SNR, on about `packets` packets. With 0 packets, it
  // makes one probe on each side.
  void measure_slope(Averager& averager, double packets);

  // Returns the change of SNR that would take the estimate to the target.
  [[nodiscard]] double correction_db(const Estimate& estimate) const;

  // Returns the required SNR that follows from an estimate at `snr_db`. The result has converged if
  // the estimate has passed its cross-check and the SNR's standard error is within `tolerance_db`.
  [[nodiscard]] RequiredSnr answer(Estimate estimate, double snr_db, double tolerance_db) const;

 private:
  double target_;
  double atol_db_;
  double slope_ = 0;
  double slope_error_ = 1;  // relative
};

}  // namespace syncbound::detail
