// Draws each block's channel gains, and the noise in its correlations with the true template, which
// becomes the channel estimation error. They come from the component's mixture of Gaussian gain
// distributions. A component without gain distributions draws from the true distribution.
#pragma once

#include "sampling/tilted/proposal/vector/combine.hpp"
#include "sampling/tilted/proposal/vector/group.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

class GainMixture {
 public:
  GainMixture(const GainsAndNoise& channel, Arena& /*arena*/)
      : model_(channel.model), gains_(channel.gains), noises_(channel.noises) {}

  void draw(MixtureState& state) const {
    const Mixture& mixture = state.mixture;
    const bool noisy = model_.estimates_gain;
    // The lattice only has enough dimensions for one block with one antenna.
    const bool on_lattice = model_.blocks * model_.antennas == 1;
    Generator generator = state.generator;  // A copy stays in registers.
    const auto words = [&](LatticeDimension dimension) {
      return on_lattice ? state.lattice.words(dimension) : generator.words();
    };
    const auto normal = [&](LatticeDimension size, LatticeDimension phase) {
      const Words first = words(size);
      return to_complex_normal(first, words(phase));
    };
    for (int block = 0; block < model_.blocks; ++block) {
      const Ints index = choose_distribution(state, to_uniform(words(lattice_distribution)));
      Floats fields[gain_field_count];
      for (int k = 0; k < gain_field_count; ++k)
        fields[k] =
            look_up(mixture.gain_fields[k], gain_components * max_gain_distributions, index);
      Phasors* gain = gains_ + block * model_.antennas;
      Phasors* noise = noises_ + block * model_.antennas;
      for (int a = 0; a < model_.antennas; ++a) {
        gain[a] = fields[field_gain_deviation] * normal(lattice_gain_size, lattice_gain_phase);
        gain[a].re += fields[field_gain_mean];
        noise[a] = noisy ? normal(lattice_noise_size, lattice_noise_phase) : Phasors{};
      }
      if (noisy) shape_noise(fields, gain, noise);
    }
    state.generator = generator;
  }

  void add_log_density(MixtureState& state) const {
    const Mixture& mixture = state.mixture;
    // A block multiplies a product by at most max_gain_distributions, so this many blocks can share
    // one logarithm without overflow.
    constexpr int blocks_per_log = 32;
    for (int first = 0; first < model_.blocks; first += blocks_per_log) {
      Floats products[gain_components];
      for (Floats& product : products) product = all<Floats>(1);
      for (int block = first; block < min(first + blocks_per_log, model_.blocks); ++block) {
        Floats feature[feature_count] = {};
        find_features(state, block, feature);
        if (model_.antennas == 1 && model_.gain_mean == 0) {
          add_block<true>(state, feature, products);
        } else {
          add_block<false>(state, feature, products);
        }
      }
      // The plain component is always in use, so it ends this loop.
      for (int k = 0; mixture.used[k] < gain_components; ++k)
        state.log_ratios[mixture.used[k]] += log(products[k]);
    }
  }

 private:
  // Returns the distribution's index in a row of Mixture::gain_fields.
  static Ints choose_distribution(const MixtureState& state, Floats uniform) {
    const Ints has_distributions = state.component < gain_components;
    const Ints component = state.component & has_distributions;
    Ints index = component * max_gain_distributions;
    for (int k = 0; k + 1 < max_gain_distributions; ++k)
      index -= uniform >= look_up(state.mixture.cumulative_weights[k], gain_components, component);
    return index & has_distributions;
  }

  struct Projection {
    Floats length;   // the norm of the gain vector
    Floats inverse;  // 1 / length
    Phasors along;   // the noise's component along the gain vector
  };

  SYNCBOUND_INLINE Projection project(const Phasors* gain, const Phasors* noise) const {
    Floats energy{};
    Phasors along{};
    for (int a = 0; a < model_.antennas; ++a) {
      energy += norm(gain[a]);
      along = along + conj(gain[a]) * noise[a];
    }
    energy = at_least(energy, min_gain_energy);
    const Floats inverse = inverse_root(energy);
    return {energy * inverse, inverse, inverse * along};
  }

  // Transforms the true noise into noise from the chosen distribution.
  SYNCBOUND_INLINE void shape_noise(const Floats* fields, const Phasors* gain,
                                    Phasors* noise) const {
    const Projection drawn = project(gain, noise);
    const Floats across = model_.antennas > 1 ? fields[field_scale_across] : Floats{};
    // The noise is circularly symmetric, so with one antenna the drawn value can be read as
    // relative to the gain's phase.
    const Phasors along = model_.antennas == 1 ? noise[0] : drawn.along;
    const Phasors shaped = {fields[field_noise_offset] + fields[field_noise_slope] * drawn.length +
                                fields[field_scale_re] * along.re,
                            fields[field_scale_im] * along.im};
    const Phasors shift = drawn.inverse * (shaped - across * along);
    for (int a = 0; a < model_.antennas; ++a) noise[a] = across * noise[a] + shift * gain[a];
  }

  // Finds a block's GainFeatures, and records them if that was asked for.
  SYNCBOUND_INLINE void find_features(const MixtureState& state, int block, Floats* feature) const {
    const Phasors* gain = gains_ + block * model_.antennas;
    const Phasors* noise = noises_ + block * model_.antennas;
    const Projection found = project(gain, noise);
    feature[feature_norm] = found.length;
    feature[feature_noise_re] = found.along.re;
    feature[feature_noise_im] = found.along.im;
    Floats noise_energy{};
    for (int a = 0; a < model_.antennas; ++a) {
      feature[feature_mean] += gain[a].re * (1 / static_cast<float>(model_.antennas));
      noise_energy += norm(noise[a]);
    }
    if (model_.antennas > 1) feature[feature_noise_across] = noise_energy - norm(found.along);
    for (int a = 0; a < model_.antennas; ++a)
      feature[feature_spread] += norm(Phasors{gain[a].re - feature[feature_mean], gain[a].im});
    for (int k = 0; state.draw.features != nullptr && k < feature_count; ++k) {
      store(state.draw.features + (block * feature_count + k) * batch_size + state.first_lane,
            feature[k]);
    }
  }

  // Multiplies each component's density ratio by this block's factor. The ratio is kept in two
  // parts, as exp(log_ratios) * products. `SingleRayleigh` is for one antenna with Rayleigh fading,
  // where half of the terms vanish.
  template <bool SingleRayleigh>
  void add_block(MixtureState& state, const Floats* feature, Floats* products) const {
    const Mixture& mixture = state.mixture;
    const auto antennas = static_cast<float>(model_.antennas);
    const Floats im_square = norm(feature[feature_noise_im]);
    const Floats energy = norm(feature[feature_norm]);
    const auto log_density = [&](const GainDistribution& distribution, const GainDensity& density) {
      const Floats distance =
          SingleRayleigh ? energy
                         : feature[feature_spread] +
                               antennas * norm(feature[feature_mean] - distribution.gain_mean);
      const Floats re = feature[feature_noise_re] - distribution.noise_offset -
                        distribution.noise_slope * feature[feature_norm];
      const Floats sum = density.constant - density.gain * distance - density.im * im_square -
                         density.re * re * re;
      return SingleRayleigh ? sum : sum - density.across * feature[feature_noise_across];
    };
    const Floats log_true =
        log_density(mixture.components[component_defensive].distributions[0], mixture.true_density);
    Floats logs[gain_components][max_gain_distributions];
    Floats largest[gain_components];
    int count = 0;
    for (; mixture.used[count] < gain_components; ++count) {
      const Component& component = mixture.components[mixture.used[count]];
      Floats top = all<Floats>(-__FLT_MAX__);
      for (int k = 0; k < component.distribution_count; ++k) {
        logs[count][k] =
            log_density(component.distributions[k], mixture.densities[mixture.used[count]][k]);
        top = max(top, logs[count][k]);
      }
      largest[count] = top;
    }
    for (int r = 0; r < count; ++r) {
      Floats sum{};
      for (int k = 0; k < mixture.components[mixture.used[r]].distribution_count; ++k)
        sum += decay(logs[r][k] - largest[r]);
      state.log_ratios[mixture.used[r]] += largest[r] - log_true;
      products[r] *= sum;
    }
  }

  const GroupModel& model_;
  Phasors* gains_;
  Phasors* noises_;
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
