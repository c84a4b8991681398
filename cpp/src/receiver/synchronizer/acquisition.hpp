// The first stage of a tracker's synchronizer over a wide range of carrier frequency offsets
// (CFOs). It finds the few frequencies near which the TrackingMetric can have its maximum.
//
// That metric is a weighted sum of the squared correlations with its eigenmodes, so an FftBank
// evaluates it. The weak modes are left out.
#pragma once

#include "receiver/synchronizer/fft_bank.hpp"
#include "receiver/synchronizer/tracking_metric.hpp"

namespace syncbound::detail {

// This class has working memory, so each thread needs its own copy.
class Acquisition {
 public:
  // The bank takes the highest metric among `drifts` drifts, each with the CFO changed by `shear`
  // times that drift.
  Acquisition(const Link& link, const TrackingMetric& metric, int drifts, double shear);

  // The maximum of a lobe is within this distance of the frequency that stands for it.
  [[nodiscard]] double uncertainty() const { return bank_.frequency_step() / 2 + ridge_; }
  // Returns the approximate nanoseconds that a scan takes.
  [[nodiscard]] double cost() const { return cost_; }

  // Scans the windows, and returns the frequency of the highest lobe.
  double scan(StridedWindows windows);
  // Returns the other lobes in which the whole metric may exceed `metric`, the highest first.
  View<const SpectralLobe> lobes_above(double metric) {
    return bank_.lobes_above(least_shown(metric));
  }
  [[nodiscard]] bool may_exceed(const SpectralLobe& lobe, double metric) const {
    return lobe.most > least_shown(metric);
  }

 private:
  struct StrongModes {
    PilotModes modes;
    double omitted_noise;  // what the other modes add to the metric in noise, on average
  };

  static StrongModes strong_modes(const Link& link, const TrackingMetric& metric);
  Acquisition(const Link& link, const GridSize& size, const StrongModes& strong, int drifts,
              double shear);

  [[nodiscard]] double least_shown(double metric) const {
    return kept_share_ * (metric - omitted_noise_);
  }

  FftBank bank_;
  double ridge_;
  double omitted_noise_;
  double kept_share_;
  double cost_;
};

}  // namespace syncbound::detail
