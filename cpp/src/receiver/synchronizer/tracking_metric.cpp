#include "receiver/synchronizer/tracking_metric.hpp"

#include <array>
#include <numeric>

#include "model/symbols.hpp"
#include "receiver/synchronizer/kernel.hpp"
#include "simd/dispatch.hpp"

namespace syncbound::detail {
namespace {

TrackedBlock pilots_at_0_db(const Link& link) {
  TrackedBlock block(link, 1);
  block.pilot_energy = 1;
  return block;
}

double metric_factor(int pilots) { return 1 + 1.0 / pilots; }

}  // namespace

TrackingMetric::TrackingMetric(const Link& link)
    : block_(pilots_at_0_db(link)),
      belief_(Belief(link, 1).among(block_.pilot_indices)),
      filter_(belief_, block_),
      times_(block_.pilot_indices.begin(), block_.pilot_indices.end()),
      matches_(1, length(times_)),
      window_columns_(length(times_), batch_size) {
  const std::vector<Complex> pilots = unit_power(link.pilots);
  // A constant state makes the filter a single correlation, which these matches normalise.
  double energy = 1;
  const auto shape = [&](int k) { return belief_.shapes(block_.pilot_indices[k], 0); };
  for (int k = 0; k < length(pilots); ++k) energy += std::norm(shape(k) * pilots[k]);
  for (int k = 0; k < length(pilots); ++k)
    matches_.set(0, k,
                 narrow(std::conj(pilots[k]) * (is_coherent() ? shape(k) / std::sqrt(energy) : 1)));
  times_.resize(padded(length(times_)));
}

Curvature TrackingMetric::relative_curvature() const {
  Curvature curvature = cost_curvature(belief_, block_, 0);
  for (double* term : {&curvature.frequency, &curvature.mixed, &curvature.drift})
    *term /= length(block_.pilot_indices);
  return curvature;
}

Eigenmodes TrackingMetric::modes() const {
  const std::vector<int>& indices = block_.pilot_indices;
  const std::vector<double>& powers = block_.pilot_powers;
  Eigen::MatrixXd covariance(indices.size(), indices.size());
  for (int j = 0; j < length(indices); ++j) {
    for (int k = 0; k < length(indices); ++k)
      covariance(j, k) =
          std::sqrt(powers[j] * powers[k]) * belief_.covariance(indices[j], indices[k]);
  }
  Eigenmodes modes = eigenmodes_of(covariance);
  modes.values = metric_factor(length(indices)) * modes.values.array() / (1 + modes.values.array());
  return modes;
}

int TrackingMetric::operations() const { return is_coherent() ? 4 : 7 + 6 * belief_.rank(); }

void TrackingMetric::evaluate(SplitRows<const float> outputs, int windows, int columns,
                              View<const Pair<float>> hypotheses, float* metrics) {
  const PilotFilter filter = filter_.view();
  const MetricScan scan = {
      filter,  is_coherent(), times_.data(), matches_.view(0),
      outputs, windows,       columns,       static_cast<float>(metric_factor(filter.pilots))};
  const auto& kernel = kernels<MetricKernels>();
  kernel.scan(scan, hypotheses.data(), length(hypotheses),
              scratch_.reserve(kernel.scratch_bytes(scan)), metrics);
}

// The columns hold windows here.
double TrackingMetric::at_zero(const std::vector<Complex>& outputs) {
  const int pilots = length(block_.pilot_indices);
  const int windows = length(outputs) / pilots;
  const Pair<float> zero = {0, 0};
  double sum = 0;
  for (int first = 0; first < windows; first += batch_size) {
    const int count = std::min(batch_size, windows - first);
    for (int entry = 0; entry < count * pilots; ++entry)
      window_columns_.set(entry % pilots, entry / pilots, narrow(outputs[first * pilots + entry]));
    std::array<float, batch_size> metrics{};
    evaluate(window_columns_.view(0), 1, count, {&zero, 1}, metrics.data());
    sum = std::accumulate(metrics.begin(), metrics.begin() + count, sum);
  }
  return sum;
}

}  // namespace syncbound::detail
