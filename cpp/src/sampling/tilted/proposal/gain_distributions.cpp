#include "sampling/tilted/proposal/gain_distributions.hpp"

#include <Eigen/Core>
#include <algorithm>

#include "sampling/tilted/proposal/mixture_tables.hpp"

namespace syncbound::detail {
namespace {

using Eigen::ArrayXf;
using Columns = Eigen::Array<float, Eigen::Dynamic, feature_count>;

constexpr int fitted_laws = 4;
constexpr int fitting_steps = 4;             // More overfit a trial's few hundred failures.
constexpr float least_variance = 1e-24F;     // under the deepest fade that matters at 150 dB
constexpr float least_norm = 1e-30F;         // keeps logs and quotients finite
constexpr float least_log_membership = -20;  // keeps a law's count above 0
constexpr float least_count = 0.9F;          // A law needs a block, but for rounding.
constexpr float weak_fading = 0.05F;  // Under this variance, noise tells failures apart better.

// A Gaussian whose variance is under half its target's gives weights of infinite variance. So a
// fitted one keeps this part of the link's own, or of an exponential tilt's.
constexpr float least_part_of_variance = 0.67F;
constexpr float prior_blocks = 4;     // of the link's own noise, added to those that are fitted
constexpr float slope_ridge = 0.02F;  // for the regression on norms that hardly vary

// The quantiles of the fades' depth between which three of the laws start. The lowest is small, as
// one block in a packet may be all that fades. The fourth takes the blocks with loud noise, if they
// are a good deal commoner than the link's 1.8%.
constexpr std::array first_quantiles = {0.015, 0.35, 0.85};
constexpr float loud_noise = 4;
constexpr float least_loud_share = 0.035F;

// Defensive weights in a fitted mixture: of the link's own law, in a block and in a whole packet;
// and of shallower fades than the fit's, through which a fit that is too deep recovers.
constexpr float own_law_a_block = 0.03F;
constexpr float own_law_a_packet = 0.12F;
constexpr float shallower_a_packet = 0.25F;
constexpr float shallower_power = 6;
// Where strong blocks are wanted: the weight of each of two laws, and the second's excess power, in
// standard deviations of a block's.
constexpr float strong_weight = 0.15F;
constexpr float strong_deviations = 3;

// The defensive mixture's fades are this many nats apart, within these counts and this range.
constexpr double fade_spacing = 1.6;
constexpr int least_fades = 3;
constexpr int most_fades = 5;
constexpr double least_fade_range = 8;
constexpr double most_fade_range = 1e12;
constexpr double shallowest_fade = 0.5;
// Its estimation errors of 2 and 5 deviations, and their weight beside a fade's where blocks fade.
constexpr std::array noise_inflations = {4.0F, 25.0F};
constexpr float noise_beside_fades = 0.25F;
constexpr float across_inflation = 2;  // of the noise that turns a faded block's estimate aside

// Beside its own, a fitted mixture has shallower fades, the link's own law and strong blocks.
static_assert(fitted_laws + 3 <= max_laws);
static_assert(1 + most_fades + noise_inflations.size() <= max_laws);

bool has_noise(const GroupModel& model) {
  return model.knowledge == Knowledge::known_delay || model.knowledge == Knowledge::estimated;
}

// The tilt exp(-eta |h|^2) shrinks a gain's mean and variance by one factor. This one gives the
// mean power `power`.
GainLaw faded_law(const GroupModel& model, double power) {
  const double variance = model.gain_variance;
  const double factor =
      2 * power / (variance + std::sqrt(variance * variance + 4 * square(model.gain_mean) * power));
  GainLaw law = plain_law(model);
  law.gain_mean *= static_cast<float>(factor);
  law.gain_variance *= static_cast<float>(factor);
  return law;
}

GainLaw strong_law(const GroupModel& model) {
  GainLaw law = plain_law(model);
  law.gain_variance *= 1 + strong_deviations / std::sqrt(static_cast<float>(model.antennas));
  return law;
}

ArrayXf log_density(const GroupModel& model, const GainLaw& law, const Columns& x) {
  const LawDensity density = density_of(model, law);
  const auto antennas = static_cast<float>(model.antennas);
  return density.constant -
         density.gain *
             (x.col(feature_spread) + antennas * (x.col(feature_mean) - law.gain_mean).square()) -
         density.re *
             (x.col(feature_noise_re) - law.noise_offset - law.noise_slope * x.col(feature_norm))
                 .square() -
         density.im * x.col(feature_noise_im).square() -
         density.across * x.col(feature_noise_across);
}

GainLaw fit_law(const GroupModel& model, const Columns& x, const ArrayXf& membership) {
  const float count = membership.sum();
  const auto mean_of = [&](const auto& values) { return (membership * values).sum() / count; };
  const auto antennas = static_cast<float>(model.antennas);
  GainLaw law = plain_law(model);
  law.weight = count / static_cast<float>(membership.size());
  if (model.gain_variance > 0) {
    if (model.gain_mean > 0) law.gain_mean = mean_of(x.col(feature_mean));
    const float variance =
        mean_of(x.col(feature_spread) / antennas + (x.col(feature_mean) - law.gain_mean).square());
    const float tilted =
        model.gain_mean > 0
            ? model.gain_variance * std::clamp(law.gain_mean / model.gain_mean, 0.0F, 1.0F)
            : 0;
    law.gain_variance =
        std::max({variance * (1 + 2 / count), least_part_of_variance * tilted, least_variance});
  }
  if (!has_noise(model)) return law;

  const auto with_prior = [count](float variance, float usual) {
    return std::max((count * variance + prior_blocks * usual) / (count + prior_blocks),
                    least_part_of_variance * usual);
  };
  const float norm = mean_of(x.col(feature_norm));
  const float noise = mean_of(x.col(feature_noise_re));
  const auto centred = x.col(feature_norm) - norm;
  law.noise_slope = count / (count + prior_blocks) * mean_of(centred * x.col(feature_noise_re)) /
                    (mean_of(centred.square()) + slope_ridge * norm * norm + least_norm);
  law.noise_offset = noise - law.noise_slope * norm;
  law.variance_re = with_prior(
      mean_of((x.col(feature_noise_re) - noise - law.noise_slope * centred).square()), 0.5F);
  law.variance_im = with_prior(mean_of(x.col(feature_noise_im).square()), 0.5F);
  if (model.antennas > 1) {
    law.variance_across = with_prior(mean_of(x.col(feature_noise_across)) / (antennas - 1), 1);
  }
  return law;
}

// Splits the blocks by the depth of their fade, or by their noise if they hardly fade.
Eigen::ArrayXXf first_membership(const GroupModel& model, const Columns& x) {
  const bool by_fade = model.gain_variance > weak_fading || !has_noise(model);
  const ArrayXf key = by_fade ? ArrayXf(x.col(feature_norm).max(least_norm).log())
                              : ArrayXf(x.col(feature_noise_re));
  std::vector<float> sorted(key.begin(), key.end());
  const auto quantile = [&](double part) {
    const auto at = sorted.begin() + static_cast<int>(part * length(sorted));
    std::nth_element(sorted.begin(), at, sorted.end());
    return *at;
  };
  const float middle = quantile(first_quantiles[1]);
  const float low = (quantile(first_quantiles[0]) + middle) / 2;
  const float high = (middle + quantile(first_quantiles[2])) / 2;
  Eigen::ArrayXXf membership(key.size(), fitted_laws);
  membership.col(0) = (key < low).cast<float>();
  membership.col(2) = (key >= high).cast<float>();
  membership.col(1) = 1 - membership.col(0) - membership.col(2);
  const ArrayXf loud =
      (x.col(feature_noise_re).square() + x.col(feature_noise_im).square() > loud_noise)
          .cast<float>();
  membership.col(3) = loud * (loud.mean() > least_loud_share ? 1 : 0);
  for (int k = 0; k < 3; ++k) membership.col(k) *= 1 - membership.col(3);
  return membership;
}

void normalise(Component& component) {
  float total = 0;
  for (int k = 0; k < component.law_count; ++k) total += component.laws[k].weight;
  for (int k = 0; k < component.law_count; ++k) component.laws[k].weight /= total;
}

}  // namespace

void set_defensive_laws(const TiltedPoint& point, double s, Component& component) {
  const GroupModel& model = point.model;
  component.law_count = 0;
  const auto add = [&](GainLaw law, float weight) {
    law.weight = weight;
    component.laws[component.law_count++] = law;
  };
  add(plain_law(model), 2);
  if (model.gain_variance > 0) {
    // From a block that carries about one nat, to one that is nearly saturated.
    const double snr = from_db(point.snr_db) * model.antennas;
    const double points = length(point.link.constellation);
    const double highest = std::min(shallowest_fade, std::max(2 * points, 2 / s) / snr);
    const double lowest = std::clamp(1 / (snr * point.bound.symbols), highest / most_fade_range,
                                     highest / least_fade_range);
    const int fades = std::clamp(static_cast<int>(std::log(highest / lowest) / fade_spacing) + 1,
                                 least_fades, most_fades);
    for (int fade = 0; fade < fades; ++fade) {
      GainLaw law = faded_law(model, lowest * std::pow(highest / lowest, fade / (fades - 1.0)));
      // A gain that is no stronger than its estimate's noise can be estimated with any phase.
      const double energy =
          snr * square(model.root_pilots) * (square(law.gain_mean) + law.gain_variance);
      if (has_noise(model) && energy < noise_inflations[0] * model.antennas) {
        law.variance_re = law.variance_im = noise_inflations[0] / 2;
        // On several antennas, chance alone seldom points the noise against the gains.
        law.noise_slope = -model.root_snr * model.root_pilots * (1 - 1.0F / model.antennas);
        law.variance_across = model.antennas > 1 ? across_inflation : 1;
      }
      add(law, 1);
    }
  }
  for (const float inflation : noise_inflations) {
    if (!has_noise(model)) break;
    GainLaw law = plain_law(model);
    law.variance_re = law.variance_im = inflation / 2;
    add(law, model.gain_variance > weak_fading ? noise_beside_fades : 1);
  }
  normalise(component);
}

void fit_laws(const TiltedPoint& point, const std::vector<Features>& blocks, bool strong,
              Component& component) {
  const GroupModel& model = point.model;
  const Columns x = Eigen::Map<const Eigen::Array<float, feature_count, Eigen::Dynamic>>(
                        blocks[0].data(), feature_count, length(blocks))
                        .transpose();
  Eigen::ArrayXXf membership = first_membership(model, x);
  for (int step = 0;; ++step) {
    component.law_count = 0;
    for (int k = 0; k < membership.cols(); ++k) {
      if (membership.col(k).sum() < least_count) continue;
      component.laws[component.law_count++] = fit_law(model, x, membership.col(k));
    }
    if (step == fitting_steps) break;
    membership.resize(x.rows(), component.law_count);
    for (int k = 0; k < component.law_count; ++k)
      membership.col(k) = log_density(model, component.laws[k], x);
    ArrayXf largest = membership.col(0);
    for (int k = 1; k < component.law_count; ++k) largest = largest.max(membership.col(k));
    ArrayXf total = ArrayXf::Zero(x.rows());
    for (int k = 0; k < component.law_count; ++k) {
      membership.col(k) = (membership.col(k) - largest).max(least_log_membership).exp();
      total += membership.col(k);
    }
    for (int k = 0; k < component.law_count; ++k) membership.col(k) /= total;
  }
  const auto packet_blocks = static_cast<float>(point.link.blocks);
  const GainLaw likeliest =
      *std::max_element(component.laws, component.laws + component.law_count,
                        [](const GainLaw& a, const GainLaw& b) { return a.weight < b.weight; });
  const double shallower =
      shallower_power * (square(likeliest.gain_mean) + likeliest.gain_variance);
  if (model.gain_variance > 0 && shallower < shallowest_fade) {
    GainLaw& law = component.laws[component.law_count++] = faded_law(model, shallower);
    law.weight = shallower_a_packet / std::max(packet_blocks, 2.0F);
  }
  GainLaw& guard = component.laws[component.law_count++] = plain_law(model);
  guard.weight = std::min(own_law_a_block, own_law_a_packet / packet_blocks);
  if (strong) {
    guard.weight = strong_weight;
    GainLaw& stronger = component.laws[component.law_count++] = strong_law(model);
    stronger.weight = strong_weight;
  }
  normalise(component);
}

void rescale_laws(const GroupModel& model, double ratio, Component& component) {
  for (int k = 0; k < component.law_count; ++k) {
    GainLaw& law = component.laws[k];
    const double power = square(law.gain_mean) + law.gain_variance;
    if (model.gain_variance == 0 || power >= 1) continue;
    const double factor = 1 / (power + (1 - power) * ratio);
    law.gain_mean *= static_cast<float>(std::sqrt(factor));
    law.gain_variance = std::max(static_cast<float>(factor * law.gain_variance), least_variance);
    law.noise_slope /= static_cast<float>(std::sqrt(factor));
  }
}

}  // namespace syncbound::detail
