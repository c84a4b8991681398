#include "sampling/tilted/proposal/mixture.hpp"

#include <cmath>

namespace syncbound::detail {
namespace {

void tabulate_gain_distributions(const GroupModel& model, int index, Mixture& mixture) {
  const Component& component = mixture.components[index];
  float total = 0;
  for (int k = 0; k < component.distribution_count; ++k) {
    const GainDistribution& distribution = component.distributions[k];
    mixture.densities[index][k] = density_of(model, distribution);
    mixture.cumulative_weights[k][index] = total += distribution.weight;
    const float fields[gain_field_count] = {distribution.gain_mean,
                                            std::sqrt(distribution.gain_variance),
                                            distribution.noise_offset,
                                            distribution.noise_slope,
                                            std::sqrt(2 * distribution.variance_re),
                                            std::sqrt(2 * distribution.variance_im),
                                            std::sqrt(distribution.variance_across)};
    for (int field = 0; field < gain_field_count; ++field)
      mixture.gain_fields[field][index * max_gain_distributions + k] = fields[field];
  }
  for (int k = component.distribution_count - 1; k < max_gain_distributions; ++k)
    mixture.cumulative_weights[k][index] = 2;
}

void tabulate_histogram(const float* shares, int index, Histograms& histograms) {
  float total = 0;
  for (int bin = 0; bin < histogram_bins; ++bin) {
    histograms.below[index][bin] = total;
    total += shares[bin];
    histograms.log_ratios[index][bin] =
        std::log(shares[bin] / (histogram_edges[bin + 1] - histogram_edges[bin]));
  }
}

}  // namespace

GainDistribution true_gain_distribution(const GroupModel& model) {
  return {1, model.gain_mean, model.gain_variance, 0, 0, 0.5F, 0.5F, 1};
}

GainDensity density_of(const GroupModel& model, const GainDistribution& distribution) {
  const auto antennas = static_cast<float>(model.antennas);
  const bool fades = model.gain_variance > 0;
  const float constant = std::log(distribution.weight) -
                         (fades ? antennas * std::log(distribution.gain_variance) : 0) -
                         std::log(distribution.variance_re * distribution.variance_im) / 2 -
                         (antennas - 1) * std::log(distribution.variance_across);
  return {constant, fades ? 1 / distribution.gain_variance : 0, 0.5F / distribution.variance_re,
          0.5F / distribution.variance_im, 1 / distribution.variance_across};
}

Mixture make_mixture(const GroupModel& model, const Proposal& proposal, const DataTilts& data) {
  Mixture mixture{};
  static_cast<Proposal&>(mixture) = proposal;
  mixture.data = data;
  mixture.true_density = density_of(model, true_gain_distribution(model));
  for (int index = 0; index < component_count; ++index) {
    const Component& component = proposal.components[index];
    // The defensive component's table is needed even if it has no weight. It starts with the true
    // distribution, from which the components without gain distributions draw.
    if (index == component_defensive || (index < gain_components && component.weight > 0))
      tabulate_gain_distributions(model, index, mixture);
    if (component.weight == 0) continue;
    mixture.used[mixture.used_count++] = index;
    mixture.log_weights[index] = std::log(component.weight);
    tabulate_histogram(component.delay_histogram, index, mixture.delay_histograms);
    tabulate_histogram(component.cfo_histogram, index, mixture.cfo_histograms);
  }
  return mixture;
}

}  // namespace syncbound::detail
