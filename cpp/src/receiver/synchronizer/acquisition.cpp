#include "receiver/synchronizer/acquisition.hpp"

#include "model/layout.hpp"
#include "model/link.hpp"
#include "receiver/synchronizer/matched_filter.hpp"

namespace syncbound::detail {
namespace {

// The modes that are left out have this share of a signal's metric, on average.
constexpr double omitted_signal_share = 0.05;
// The bank shows at least this share of a lobe, and the second if it must choose among drifts.
constexpr double kept_share_of_modes = 0.9;
constexpr double kept_share_with_drift = 0.75;

std::vector<PilotModes> drifting_modes(const Link& link, const PilotModes& modes, int drifts,
                                       double shear) {
  const std::vector<int> indices = pilot_indices(link);
  std::vector<PilotModes> lists(drifts, modes);
  for (int row = 0; row < drifts; ++row) {
    const double drift = midpoint({0, link.max_frequency_drift}, {1, drifts}, 0, row).drift;
    for (std::vector<Complex>& mode : lists[row]) {
      for (int k = 0; k < length(mode); ++k)
        mode[k] *= std::polar(1.0, pi * drift * indices[k] * (indices[k] + 2 * shear));
    }
  }
  return lists;
}

}  // namespace

Acquisition::StrongModes Acquisition::strong_modes(const Link& link, const TrackingMetric& metric) {
  const Eigenmodes all = metric.modes();
  const int pilots = length(link.pilots);
  // A mode's weight is (1 + 1 / pilots) * energy / (1 + energy), for the signal's energy at 0 dB.
  const Eigen::ArrayXd weights = all.values.array().max(0.0);
  const Eigen::ArrayXd signal = weights.square() / (1 + 1.0 / pilots - weights);
  StrongModes strong{};
  while (signal.tail(pilots - length(strong.modes)).sum() > omitted_signal_share * signal.sum()) {
    const int index = length(strong.modes);
    std::vector<Complex>& mode = strong.modes.emplace_back(pilots);
    for (int k = 0; k < pilots; ++k) {
      mode[k] =
          std::polar(std::sqrt(weights[index]), std::arg(link.pilots[k])) * all.vectors(k, index);
    }
  }
  strong.omitted_noise = weights.tail(pilots - length(strong.modes)).sum();
  return strong;
}

// The metric's curvature along the CFO is that of pilots with some spread.
Acquisition::Acquisition(const Link& link, const TrackingMetric& metric, int drifts, double shear)
    : Acquisition(link,
                  GridSize::coarse(length(link.pilots), receiver_of(link),
                                   std::sqrt(metric.relative_curvature().frequency) / (2 * pi),
                                   Precision::statistical),
                  strong_modes(link, metric), drifts, shear) {}

Acquisition::Acquisition(const Link& link, const GridSize& size, const StrongModes& strong,
                         int drifts, double shear)
    : bank_(drifting_modes(link, strong.modes, drifts, shear), receiver_of(link), size,
            search_filter_reach(PulseShape(link))),
      ridge_(std::abs(shear) * link.max_frequency_drift),
      omitted_noise_(size.windows * strong.omitted_noise),
      kept_share_(has_drift(link) ? kept_share_with_drift : kept_share_of_modes),
      cost_(nanoseconds_per_work * drifts * length(strong.modes) * static_cast<double>(size.work)) {
}

double Acquisition::scan(StridedWindows windows) {
  bank_.scan(windows);
  return bank_.highest_lobe().frequency;
}

}  // namespace syncbound::detail
