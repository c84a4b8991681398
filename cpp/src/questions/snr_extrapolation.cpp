#include "questions/snr_extrapolation.hpp"

#include <algorithm>

#include "support/check.hpp"

namespace syncbound::detail {
namespace {

constexpr double longest_correction_db = 6;

// The slope is measured between two probes whose values should be this many nats apart. Each probe
// is at most this far from the centre.
constexpr double wanted_probe_drop = 1.2;
constexpr double most_probe_offset_db = 3;

// If the drop differs from the wanted one by more than this factor, the probes are placed again.
constexpr double probe_drop_tolerance = 2.5;
constexpr int most_probe_placements = 4;

// One placement can divide or multiply the slope by at most these factors.
constexpr double most_slope_decrease = 100;
constexpr double most_slope_increase = 30;

// Even without sampling noise, the slope has this relative error.
constexpr double least_slope_error = 0.03;

// Over this many nats of the curve, the slope changes by about its own size.
constexpr double curvature_nats = 2;

}  // namespace

double corrected_snr(double snr_db, double correction_db) {
  return snr_db + std::clamp(correction_db, -longest_correction_db, longest_correction_db);
}

void SnrExtrapolation::guess_slope(double slope) {
  slope_ = slope;
  slope_error_ = 1;
}

void SnrExtrapolation::measure_slope(Averager& averager, double packets) {
  // A target near 1 leaves less room above it.
  const double wanted = wanted_probe_drop * std::min(1.0, -std::log(target_) / 2);
  for (int placement = 0; placement < most_probe_placements; ++placement) {
    const double offset_db = std::min(wanted / 2 / slope_, most_probe_offset_db);
    const CurveDrop drop = averager.curve_drop(2 * offset_db, packets);
    const double nats =
        std::clamp(drop.nats, wanted / most_slope_decrease, most_slope_increase * wanted);
    slope_ = nats / (2 * offset_db);
    slope_error_ = std::hypot(drop.error / nats, least_slope_error);
    const bool close_enough = nats < probe_drop_tolerance * wanted;
    const bool far_enough =
        nats > wanted / probe_drop_tolerance || offset_db == most_probe_offset_db;
    if (close_enough && far_enough) break;
  }
}

double SnrExtrapolation::correction_db(const Estimate& estimate) const {
  constexpr double without_failures_db = -1;  // If no packet failed, the SNR is too high.
  return estimate.value > 0 ? std::log(estimate.value / target_) / slope_ : without_failures_db;
}

RequiredSnr SnrExtrapolation::answer(Estimate estimate, double snr_db, double tolerance_db) const {
  const double correction = correction_db(estimate);
  RequiredSnr result;
  result.snr_db = corrected_snr(snr_db, correction);

  // The SNR's error comes from the measurement, from the slope, and from the curve's curvature.
  const double from_measurement = relative_error(estimate) / slope_;
  const double from_slope = correction * slope_error_;
  const double from_curvature =
      square(correction) * slope_ / std::min(-std::log(target_), curvature_nats) / 2;
  result.std_error_db = std::hypot(from_measurement, std::hypot(from_slope, from_curvature));

  const bool checked = estimate.check == Check::passed;
  result.converged = estimate.converged && checked && result.std_error_db <= tolerance_db;
  if (!result.converged) {
    result.warning =
        "the SNR has a standard error of " + show(result.std_error_db, 2) +
        " dB, for an atol_db of " + show(atol_db_, 3) + ": " +
        (estimate.converged ? "the bound is nearly flat here, so raise atol_db or the target"
                            : estimate.warning);
  }

  // The estimate moves along the curve too, and keeps its relative error.
  if (estimate.value > 0) {
    const double factor = target_ / estimate.value;
    estimate.value = target_;
    estimate.std_error *= factor;
    estimate.interval = {std::min(estimate.interval.low * factor, target_),
                         std::clamp(estimate.interval.high * factor, target_, 1.0)};
  }
  if (estimate.converged && !checked) {
    estimate.converged = false;
    estimate.warning = "the value was not checked, as the SNR has not converged";
  }
  result.estimate = std::move(estimate);
  return result;
}

}  // namespace syncbound::detail
