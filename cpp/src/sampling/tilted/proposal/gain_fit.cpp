#include "sampling/tilted/proposal/gain_fit.hpp"

#include <Eigen/Core>
#include <algorithm>

#include "sampling/tilted/proposal/mixture.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

using Eigen::ArrayXf;
using FeatureColumns = std::array<ArrayXf, feature_count>;
// The element (block, k) is the probability that distribution k drew that block.
using Memberships = Eigen::ArrayXXf;

constexpr int gain_fitting_steps = 4;      // More steps overfit a trial run's few hundred failures.
constexpr float min_gain_norm = 1e-30F;    // This keeps logs and quotients finite.
constexpr float min_log_membership = -20;  // This keeps a distribution's count of blocks above 0.
// A distribution is dropped unless it has one block, with an allowance for rounding.
constexpr float min_member_count = 0.9F;

// A Gaussian proposal with less than half of its target's variance gives importance weights of
// infinite variance. So a fitted variance keeps this fraction of the true variance, or of the
// variance under an exponential tilt.
constexpr float min_variance_fraction = 0.67F;
// The noise's fit is regularised as if it also had this many blocks from the true distribution.
constexpr float prior_block_count = 4;
// This regularises the regression of the noise on gain norms that hardly vary.
constexpr float noise_slope_ridge = 0.02F;

// Three of the distributions start around these quantiles of the fade depth. The lowest is small,
// because only one block of a failed packet may have faded.
constexpr std::array initial_fade_quantiles = {0.015, 0.35, 0.85};
// The fourth starts with the blocks whose noise energy exceeds this, if their share is well above
// the 1.8% that the true distribution gives.
constexpr float large_noise_energy = 4;
constexpr float min_large_noise_share = 0.035F;

// Splits the blocks by the depth of their fade, or by their noise if they hardly fade.
Memberships initial_memberships(const GroupModel& model, const FeatureColumns& x) {
  const auto blocks = static_cast<int>(x[0].size());
  ArrayXf key = x[feature_noise_re];
  if (model.gain_variance > weak_fading_variance || !model.estimates_gain)
    key = x[feature_norm].max(min_gain_norm).log();
  std::vector<float> sorted(key.data(), key.data() + blocks);
  const auto quantile = [&](double fraction) {
    const auto nth = sorted.begin() + static_cast<int>(fraction * blocks);
    std::nth_element(sorted.begin(), nth, sorted.end());
    return *nth;
  };
  const float middle = quantile(initial_fade_quantiles[1]);
  const float low = (quantile(initial_fade_quantiles[0]) + middle) / 2;
  const float high = (middle + quantile(initial_fade_quantiles[2])) / 2;

  const auto has_large_noise = [&](int block) {
    const float re = x[feature_noise_re][block];
    const float im = x[feature_noise_im][block];
    return re * re + im * im > large_noise_energy;
  };
  int noisy_blocks = 0;
  for (int block = 0; block < blocks; ++block) noisy_blocks += has_large_noise(block) ? 1 : 0;
  const bool noise_matters =
      static_cast<float>(noisy_blocks) / static_cast<float>(blocks) > min_large_noise_share;

  Memberships memberships = Memberships::Zero(blocks, max_fitted_distributions);
  for (int block = 0; block < blocks; ++block) {
    const int by_key = (key[block] >= low ? 1 : 0) + (key[block] >= high ? 1 : 0);
    memberships(block, noise_matters && has_large_noise(block) ? 3 : by_key) = 1;
  }
  return memberships;
}

// The maximisation step fits one distribution to its members.
GainDistribution fit_to_members(const GroupModel& model, const FeatureColumns& x,
                                const ArrayXf& membership) {
  const float count = membership.sum();
  const auto mean_of = [&](const auto& values) { return (membership * values).sum() / count; };
  const auto antennas = static_cast<float>(model.antennas);
  GainDistribution fit = true_gain_distribution(model);
  fit.weight = count / static_cast<float>(membership.size());
  if (model.gain_variance > 0) {
    float tilted_variance = 0;  // of the exponential tilt that has the fitted mean
    if (model.gain_mean > 0) {
      fit.gain_mean = mean_of(x[feature_mean]);
      tilted_variance =
          model.gain_variance * std::clamp(fit.gain_mean / model.gain_mean, 0.0F, 1.0F);
    }
    const float variance =
        mean_of(x[feature_spread] / antennas + (x[feature_mean] - fit.gain_mean).square());
    fit.gain_variance = std::max(
        {variance * (1 + 2 / count), min_variance_fraction * tilted_variance, min_gain_variance});
  }
  if (!model.estimates_gain) return fit;

  const auto with_prior = [count](float variance, float true_variance) {
    return std::max(
        (count * variance + prior_block_count * true_variance) / (count + prior_block_count),
        min_variance_fraction * true_variance);
  };
  const float norm = mean_of(x[feature_norm]);
  const float noise = mean_of(x[feature_noise_re]);
  const auto centred = x[feature_norm] - norm;
  fit.noise_slope = count / (count + prior_block_count) * mean_of(centred * x[feature_noise_re]) /
                    (mean_of(centred.square()) + noise_slope_ridge * norm * norm + min_gain_norm);
  fit.noise_offset = noise - fit.noise_slope * norm;
  fit.variance_re =
      with_prior(mean_of((x[feature_noise_re] - noise - fit.noise_slope * centred).square()), 0.5F);
  fit.variance_im = with_prior(mean_of(x[feature_noise_im].square()), 0.5F);
  if (model.antennas > 1)
    fit.variance_across = with_prior(mean_of(x[feature_noise_across]) / (antennas - 1), 1);
  return fit;
}

// Writes the log of a distribution's weight times its density at each block.
void find_log_densities(const GroupModel& model, GainDistribution distribution,
                        const FeatureColumns& x, float* __restrict logs) {
  const GainDensity density = density_of(model, distribution);
  const auto antennas = static_cast<float>(model.antennas);
  for (Eigen::Index block = 0; block < x[0].size(); ++block) {
    const float gain = x[feature_mean][block] - distribution.gain_mean;
    const float re = x[feature_noise_re][block] - distribution.noise_offset -
                     distribution.noise_slope * x[feature_norm][block];
    const float im = x[feature_noise_im][block];
    logs[block] = density.constant -
                  density.gain * (x[feature_spread][block] + antennas * (gain * gain)) -
                  density.re * (re * re) - density.im * (im * im) -
                  density.across * x[feature_noise_across][block];
  }
}

// The expectation step shares each block among the distributions.
void update_memberships(const GroupModel& model, const FeatureColumns& x,
                        const Component& component, Memberships& memberships) {
  const int count = component.distribution_count;
  memberships.resize(x[0].size(), count);
  for (int k = 0; k < count; ++k)
    find_log_densities(model, component.distributions[k], x, &memberships(0, k));
  ArrayXf largest = memberships.col(0);
  for (int k = 1; k < count; ++k) largest = largest.max(memberships.col(k));
  ArrayXf total = ArrayXf::Zero(x[0].size());
  for (int k = 0; k < count; ++k) {
    memberships.col(k) = (memberships.col(k) - largest).max(min_log_membership).exp();
    total += memberships.col(k);
  }
  for (int k = 0; k < count; ++k) memberships.col(k) /= total;
}

}  // namespace

void fit_gain_distributions(const GroupModel& model, const std::vector<GainFeatures>& blocks,
                            Component& component) {
  FeatureColumns x;
  for (int feature = 0; feature < feature_count; ++feature) {
    x[feature].resize(length(blocks));
    for (int block = 0; block < length(blocks); ++block) x[feature][block] = blocks[block][feature];
  }
  Memberships memberships = initial_memberships(model, x);
  for (int step = 0; step <= gain_fitting_steps; ++step) {
    if (step > 0) update_memberships(model, x, component, memberships);
    component.distribution_count = 0;
    for (int k = 0; k < memberships.cols(); ++k) {
      if (memberships.col(k).sum() < min_member_count) continue;
      component.distributions[component.distribution_count++] =
          fit_to_members(model, x, memberships.col(k));
    }
  }
}

}  // namespace syncbound::detail
