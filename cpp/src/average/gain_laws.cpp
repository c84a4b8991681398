#include "average/gain_laws.hpp"

#include <Eigen/Core>
#include <algorithm>

#include "average/mixture.hpp"

namespace syncbound::detail {
namespace {

using Eigen::ArrayXf;
using Columns = Eigen::Array<float, Eigen::Dynamic, feature_count>;

constexpr int fitted_laws = 3;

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

// Variances are kept from shrinking far below those of an exponential tilt: a law with tails that
// are too light gives weights of infinite variance.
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
    law.gain_variance = std::max({variance * (1 + 2 / count), 0.7F * tilted, 1e-24F});
  }
  if (!has_noise(model)) return law;

  const auto with_prior = [count](float variance, float usual) {
    return std::max((count * variance + 4 * usual) / (count + 4), 0.65F * usual);
  };
  const float norm = mean_of(x.col(feature_norm));
  const float noise = mean_of(x.col(feature_noise_re));
  const auto centred = x.col(feature_norm) - norm;
  law.noise_slope = count / (count + 4) * mean_of(centred * x.col(feature_noise_re)) /
                    (mean_of(centred.square()) + 0.02F * norm * norm + 1e-30F);
  law.noise_offset = noise - law.noise_slope * norm;
  law.variance_re = with_prior(
      mean_of((x.col(feature_noise_re) - noise - law.noise_slope * centred).square()), 0.5F);
  law.variance_im = with_prior(mean_of(x.col(feature_noise_im).square()), 0.5F);
  if (model.antennas > 1) {
    law.variance_across = with_prior(mean_of(x.col(feature_noise_across)) / (antennas - 1), 1);
  }
  return law;
}

// Splits the blocks by the depth of their fade, or by their noise if they hardly fade. The lowest
// group starts from a small quantile, as one block in a packet may be all that fades.
Eigen::ArrayXXf first_membership(const GroupModel& model, const Columns& x) {
  const bool by_fade = model.gain_variance > 0.05F || !has_noise(model);
  const ArrayXf key =
      by_fade ? ArrayXf(x.col(feature_norm).max(1e-30F).log()) : ArrayXf(x.col(feature_noise_re));
  std::vector<float> sorted(key.begin(), key.end());
  const auto quantile = [&](double part) {
    const auto at = sorted.begin() + static_cast<int>(part * length(sorted));
    std::nth_element(sorted.begin(), at, sorted.end());
    return *at;
  };
  const float middle = quantile(0.35);
  const float low = (quantile(0.015) + middle) / 2;
  const float high = (middle + quantile(0.85)) / 2;
  Eigen::ArrayXXf membership(key.size(), fitted_laws);
  membership.col(0) = (key < low).cast<float>();
  membership.col(2) = (key >= high).cast<float>();
  membership.col(1) = 1 - membership.col(0) - membership.col(2);
  return membership;
}

void normalise(Recipe& recipe) {
  float total = 0;
  for (int k = 0; k < recipe.law_count; ++k) total += recipe.laws[k].weight;
  for (int k = 0; k < recipe.law_count; ++k) recipe.laws[k].weight /= total;
}

}  // namespace

GainLaw plain_law(const GroupModel& model) {
  return {1, model.gain_mean, model.gain_variance, 0, 0, 0.5F, 0.5F, 1};
}

void set_ladder(const Scene& scene, double s, Recipe& recipe) {
  const GroupModel& model = scene.model;
  recipe.law_count = 0;
  const auto add = [&](GainLaw law, float weight) {
    law.weight = weight;
    recipe.laws[recipe.law_count++] = law;
  };
  add(plain_law(model), 2);
  if (model.gain_variance > 0) {
    // From a block that carries about one nat, to one that is nearly saturated.
    const double snr = from_db(scene.snr_db) * model.antennas;
    const double points = length(scene.link.constellation);
    const double highest = std::min(0.5, std::max(2 * points, 2 / s) / snr);
    const double lowest = std::clamp(1 / (snr * scene.bound.symbols), highest * 1e-12, highest / 8);
    const int rungs = std::clamp(static_cast<int>(std::log(highest / lowest) / 1.6) + 1, 3, 5);
    for (int rung = 0; rung < rungs; ++rung) {
      add(faded_law(model, lowest * std::pow(highest / lowest, rung / (rungs - 1.0))), 1);
    }
  }
  for (const float inflation : {4.0F, 25.0F}) {
    if (!has_noise(model)) break;
    GainLaw law = plain_law(model);
    law.variance_re = law.variance_im = inflation / 2;
    add(law, model.gain_variance > 0.05F ? 0.25F : 1);
  }
  normalise(recipe);
}

void fit_laws(const Scene& scene, const std::vector<Features>& blocks, bool strong,
              Recipe& recipe) {
  const GroupModel& model = scene.model;
  const Columns x = Eigen::Map<const Eigen::Array<float, feature_count, Eigen::Dynamic>>(
                        blocks[0].data(), feature_count, length(blocks))
                        .transpose();
  Eigen::ArrayXXf membership = first_membership(model, x);
  for (int step = 0;; ++step) {
    recipe.law_count = 0;
    for (int k = 0; k < membership.cols(); ++k) {
      if (membership.col(k).sum() < 0.9F) continue;
      recipe.laws[recipe.law_count++] = fit_law(model, x, membership.col(k));
    }
    if (step == 4) break;
    membership.resize(x.rows(), recipe.law_count);
    for (int k = 0; k < recipe.law_count; ++k)
      membership.col(k) = log_density(model, recipe.laws[k], x);
    ArrayXf largest = membership.col(0);
    for (int k = 1; k < recipe.law_count; ++k) largest = largest.max(membership.col(k));
    ArrayXf total = ArrayXf::Zero(x.rows());
    for (int k = 0; k < recipe.law_count; ++k) {
      membership.col(k) = (membership.col(k) - largest).max(-20.0F).exp();
      total += membership.col(k);
    }
    for (int k = 0; k < recipe.law_count; ++k) membership.col(k) /= total;
  }
  GainLaw& guard = recipe.laws[recipe.law_count++] = plain_law(model);
  guard.weight = std::min(0.03F, 0.12F / static_cast<float>(scene.link.blocks));
  if (strong) {
    guard.weight = 0.15F;
    GainLaw& stronger = recipe.laws[recipe.law_count++] = guard;
    stronger.gain_variance *= 1 + 3 / std::sqrt(static_cast<float>(model.antennas));
  }
  normalise(recipe);
}

void rescale_laws(const GroupModel& model, double ratio, Recipe& recipe) {
  for (int k = 0; k < recipe.law_count; ++k) {
    GainLaw& law = recipe.laws[k];
    const double power = square(law.gain_mean) + law.gain_variance;
    if (model.gain_variance == 0 || power >= 1) continue;
    const double factor = 1 / (power + (1 - power) * ratio);
    law.gain_mean *= static_cast<float>(std::sqrt(factor));
    law.gain_variance = std::max(static_cast<float>(factor * law.gain_variance), 1e-24F);
    law.noise_slope /= static_cast<float>(std::sqrt(factor));
  }
}

}  // namespace syncbound::detail
