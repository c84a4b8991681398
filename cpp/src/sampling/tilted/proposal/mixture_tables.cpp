#include "sampling/tilted/proposal/mixture_tables.hpp"

#include <algorithm>
#include <cmath>

namespace syncbound::detail {
namespace {

void tabulate_laws(const GroupModel& model, int index, Mixture& mixture) {
  const Component& component = mixture.components[index];
  float total = 0;
  for (int k = 0; k < component.law_count; ++k) {
    const GainLaw& law = component.laws[k];
    mixture.densities[index][k] = density_of(model, law);
    mixture.laws_up_to[k][index] = total += law.weight;
    const float fields[law_field_count] = {law.gain_mean,
                                           std::sqrt(law.gain_variance),
                                           law.noise_offset,
                                           law.noise_slope,
                                           std::sqrt(2 * law.variance_re),
                                           std::sqrt(2 * law.variance_im),
                                           std::sqrt(law.variance_across)};
    for (int field = 0; field < law_field_count; ++field) {
      mixture.law_fields[field][index * max_laws + k] = fields[field];
    }
  }
  for (int k = component.law_count - 1; k < max_laws; ++k) mixture.laws_up_to[k][index] = 2;
}

void tabulate_histogram(const float* shares, int index, Histograms& histograms) {
  float total = 0;
  for (int bin = 0; bin < fraction_bins; ++bin) {
    histograms.below[index][bin] = total;
    total += shares[bin];
    histograms.log_ratios[index][bin] =
        std::log(shares[bin] / (fraction_edges[bin + 1] - fraction_edges[bin]));
  }
}

}  // namespace

LawDensity density_of(const GroupModel& model, const GainLaw& law) {
  const auto antennas = static_cast<float>(model.antennas);
  const bool fades = model.gain_variance > 0;
  return {std::log(law.weight) - (fades ? antennas * std::log(law.gain_variance) : 0) -
              std::log(law.variance_re * law.variance_im) / 2 -
              (antennas - 1) * std::log(law.variance_across),
          fades ? 1 / law.gain_variance : 0, 0.5F / law.variance_re, 0.5F / law.variance_im,
          1 / law.variance_across};
}

Mixture tabulate(const GroupModel& model, const Proposal& proposal) {
  Mixture mixture{};
  static_cast<Proposal&>(mixture) = proposal;
  mixture.own_density = density_of(model, plain_law(model));
  for (int index = 0; index < component_count; ++index) {
    const Component& component = proposal.components[index];
    // The defensive laws start with the link's own, which the components without laws draw from.
    if (index == component_defensive || (index < law_components && component.weight > 0))
      tabulate_laws(model, index, mixture);
    if (component.weight == 0) continue;
    mixture.used[mixture.used_count++] = index;
    mixture.log_weights[index] = std::log(component.weight);
    tabulate_histogram(component.fractions, index, mixture.fractions);
    tabulate_histogram(component.offsets, index, mixture.offsets);
  }
  return mixture;
}

}  // namespace syncbound::detail
