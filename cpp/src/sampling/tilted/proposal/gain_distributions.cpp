#include "sampling/tilted/proposal/gain_distributions.hpp"

#include <algorithm>

#include "sampling/tilted/proposal/mixture.hpp"

namespace syncbound::detail {
namespace {

// A fitted mixture gives the true distribution a weight, which is limited both per block and per
// packet.
constexpr float true_weight_per_block = 0.03F;
constexpr float true_weight_per_packet = 0.12F;
// It also has fades with this many times the fitted power, so that a fit that is too deep recovers.
constexpr float shallower_power_ratio = 6;
constexpr float shallower_weight_per_packet = 0.25F;
// Where strong blocks are wanted, the true distribution and a stronger distribution each get this
// weight. The stronger one's power is higher by this many standard deviations of a block's power.
constexpr float strong_block_weight = 0.15F;
constexpr float strong_block_deviations = 3;

// The powers of the defensive mixture's fades are this many nats apart. Their number is limited,
// and so is the ratio of the highest power to the lowest.
constexpr double defensive_fade_spacing = 1.6;
constexpr int min_defensive_fades = 3;
constexpr int max_defensive_fades = 5;
constexpr double min_defensive_fade_range = 8;
constexpr double max_defensive_fade_range = 1e12;
constexpr double max_faded_power = 0.5;
// The weights in the defensive mixture are relative to the weight of one fade.
constexpr float defensive_true_weight = 2;
// These factors on the noise's variance give estimation errors of 2 and 5 standard deviations.
constexpr std::array estimation_noise_inflations = {4.0F, 25.0F};
constexpr float noise_weight_beside_fades = 0.25F;
// This factor is on the variance of the noise that turns a faded block's estimate away from its
// gain vector.
constexpr float across_noise_inflation = 2;

// A fitted mixture adds shallower fades, the true distribution and strong blocks to its fit.
static_assert(max_fitted_distributions + 3 <= max_gain_distributions);
static_assert(1 + max_defensive_fades + estimation_noise_inflations.size() <=
              max_gain_distributions);

double mean_gain_power(const GainDistribution& distribution) {
  return square(distribution.gain_mean) + distribution.gain_variance;
}

// Returns the tilt exp(-t |h|^2) of the true distribution that has the given mean power. Such a
// tilt shrinks the gain's mean and its variance by the same factor.
GainDistribution faded_distribution(const GroupModel& model, double power) {
  const double variance = model.gain_variance;
  const double factor =
      2 * power / (variance + std::sqrt(variance * variance + 4 * square(model.gain_mean) * power));
  GainDistribution distribution = true_gain_distribution(model);
  distribution.gain_mean *= static_cast<float>(factor);
  distribution.gain_variance *= static_cast<float>(factor);
  return distribution;
}

void add_distribution(GainDistribution distribution, float weight, Component& component) {
  distribution.weight = weight;
  component.distributions[component.distribution_count++] = distribution;
}

void normalise_distributions(Component& component) {
  float total = 0;
  for (int k = 0; k < component.distribution_count; ++k) total += component.distributions[k].weight;
  for (int k = 0; k < component.distribution_count; ++k) component.distributions[k].weight /= total;
}

// The fades run from a block that carries about one nat to a block that is nearly saturated.
void add_defensive_fades(const TiltedPoint& point, double s, Component& component) {
  const GroupModel& model = point.model;
  const double snr = from_db(point.snr_db) * model.antennas;
  const double points = length(point.link.constellation);
  const double highest = std::min(max_faded_power, std::max(2 * points, 2 / s) / snr);
  const double lowest =
      std::clamp(1 / (snr * point.bound.symbols), highest / max_defensive_fade_range,
                 highest / min_defensive_fade_range);
  const int fades =
      std::clamp(static_cast<int>(std::log(highest / lowest) / defensive_fade_spacing) + 1,
                 min_defensive_fades, max_defensive_fades);
  for (int k = 0; k < fades; ++k) {
    GainDistribution fade =
        faded_distribution(model, lowest * std::pow(highest / lowest, k / (fades - 1.0)));
    // If a gain is no stronger than the noise on its estimate, the estimate can have any phase.
    const double energy = snr * square(model.pilot_norm) * mean_gain_power(fade);
    if (model.estimates_gain && energy < estimation_noise_inflations[0] * model.antennas) {
      fade.variance_re = fade.variance_im = estimation_noise_inflations[0] / 2;
      // With several antennas, chance alone seldom points the noise against the gain vector.
      fade.noise_slope = -model.root_snr * model.pilot_norm * (1 - 1.0F / model.antennas);
      fade.variance_across = model.antennas > 1 ? across_noise_inflation : 1;
    }
    add_distribution(fade, 1, component);
  }
}

}  // namespace

void set_defensive_distributions(const TiltedPoint& point, double s, Component& component) {
  const GroupModel& model = point.model;
  component.distribution_count = 0;
  add_distribution(true_gain_distribution(model), defensive_true_weight, component);
  if (model.gain_variance > 0) add_defensive_fades(point, s, component);
  if (model.estimates_gain) {
    const float weight = model.gain_variance > weak_fading_variance ? noise_weight_beside_fades : 1;
    for (const float inflation : estimation_noise_inflations) {
      GainDistribution noisy = true_gain_distribution(model);
      noisy.variance_re = noisy.variance_im = inflation / 2;
      add_distribution(noisy, weight, component);
    }
  }
  normalise_distributions(component);
}

void set_fitted_distributions(const TiltedPoint& point, const std::vector<GainFeatures>& blocks,
                              bool strong_blocks, Component& component) {
  const GroupModel& model = point.model;
  fit_gain_distributions(model, blocks, component);
  const auto packet_blocks = static_cast<float>(point.link.blocks);
  const GainDistribution& likeliest = *std::max_element(
      component.distributions, component.distributions + component.distribution_count,
      [](const GainDistribution& a, const GainDistribution& b) { return a.weight < b.weight; });
  const double shallower = shallower_power_ratio * mean_gain_power(likeliest);
  if (model.gain_variance > 0 && shallower < max_faded_power) {
    add_distribution(faded_distribution(model, shallower),
                     shallower_weight_per_packet / std::max(packet_blocks, 2.0F), component);
  }
  const float true_weight = std::min(true_weight_per_block, true_weight_per_packet / packet_blocks);
  add_distribution(true_gain_distribution(model), strong_blocks ? strong_block_weight : true_weight,
                   component);
  if (strong_blocks) {
    GainDistribution strong = true_gain_distribution(model);
    strong.gain_variance *=
        1 + strong_block_deviations / std::sqrt(static_cast<float>(model.antennas));
    add_distribution(strong, strong_block_weight, component);
  }
  normalise_distributions(component);
}

void rescale_distributions(const GroupModel& model, double ratio, Component& component) {
  if (model.gain_variance == 0) return;
  for (int k = 0; k < component.distribution_count; ++k) {
    GainDistribution& distribution = component.distributions[k];
    const double power = mean_gain_power(distribution);
    if (power >= 1) continue;
    const double factor = 1 / (power + (1 - power) * ratio);
    distribution.gain_mean *= static_cast<float>(std::sqrt(factor));
    distribution.gain_variance =
        std::max(static_cast<float>(factor * distribution.gain_variance), min_gain_variance);
    distribution.noise_slope /= static_cast<float>(std::sqrt(factor));
  }
}

}  // namespace syncbound::detail
