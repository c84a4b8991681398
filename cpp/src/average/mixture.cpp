#include "average/mixture.hpp"

#include <algorithm>
#include <cmath>

namespace syncbound::detail {
namespace {

void tabulate_laws(const GroupModel& model, int index, Mixture& mixture) {
  const Recipe& recipe = mixture.recipes[index];
  float total = 0;
  for (int k = 0; k < recipe.law_count; ++k) {
    const GainLaw& law = recipe.laws[k];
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
  for (int k = recipe.law_count - 1; k < max_laws; ++k) mixture.laws_up_to[k][index] = 2;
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
  const int rivals = proposal.recipe_count;
  for (int r = 0; r < rivals; ++r) {
    mixture.log_weights[r] = std::log(proposal.recipes[r].weight);
    tabulate_laws(model, r, mixture);
  }
  mixture.log_weights[rivals] = std::log(std::max(proposal.rival_weight, 1e-30F));
  for (int r = 0; r <= rivals; ++r) {
    float total = 0;
    for (int bin = 0; bin < fraction_bins; ++bin) {
      mixture.fractions_up_to[bin][r] = total += proposal.fractions[r][bin];
      mixture.log_fractions[r][bin] = std::log(fraction_bins * proposal.fractions[r][bin]);
    }
  }
  return mixture;
}

}  // namespace syncbound::detail
