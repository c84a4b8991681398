#include "average/blend.hpp"

#include <algorithm>
#include <cmath>
#include <type_traits>

namespace syncbound::detail {

void blend(const Design& other, double share, Design& design) {
  const auto mix = [share](auto& own, double value) {
    own = static_cast<std::remove_reference_t<decltype(own)>>(own + share * (value - own));
  };
  const auto mix_logs = [share](double& own, double value) { own *= std::pow(value / own, share); };
  Proposal& proposal = design.proposal;
  for (int r = 0; r < proposal.recipe_count; ++r) {
    Recipe& recipe = proposal.recipes[r];
    const Recipe& from = other.proposal.recipes[r];
    mix(recipe.weight, from.weight);
    // Fitted laws come in the order of their fades, so those of two fits correspond.
    if (r < recipe_learned || recipe.law_count != from.law_count) continue;
    for (int k = 0; k < recipe.law_count; ++k) {
      for (const auto field : {&GainLaw::weight, &GainLaw::gain_mean, &GainLaw::gain_variance,
                               &GainLaw::noise_offset, &GainLaw::noise_slope, &GainLaw::variance_re,
                               &GainLaw::variance_im, &GainLaw::variance_across}) {
        mix(recipe.laws[k].*field, from.laws[k].*field);
      }
    }
  }
  mix(proposal.rival_weight, other.proposal.rival_weight);
  for (int r = 0; r <= proposal.recipe_count; ++r) {
    for (int bin = 0; bin < fraction_bins; ++bin)
      mix(proposal.fractions[r][bin], other.proposal.fractions[r][bin]);
  }
  for (int k = 0; k < pool_tilt_count; ++k) mix(design.tilts.weight[k], other.tilts.weight[k]);
  for (int bin = 0; bin < delay_bins; ++bin) mix(design.delays[bin], other.delays[bin]);
  mix(design.early_delays, other.early_delays);
  // It scales the measurement's terms, so a trial that missed the failures must not drag it down.
  const double lowest = std::max(design.log_value, other.log_value) - 10;
  mix(design.log_value, other.log_value);
  design.log_value = std::max(design.log_value, lowest);
  mix_logs(design.s, other.s);
  mix_logs(design.strength, other.strength);
}

}  // namespace syncbound::detail
