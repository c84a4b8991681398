// Each block's gains, and the noise that its correlations have at the true delay, from its
// component's mixture of Gaussian laws.
#pragma once

#include "sampling/tilted/proposal/vector/combine.hpp"
#include "sampling/tilted/proposal/vector/group.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

template <class Group>
class GainMixture {
 public:
  GainMixture(const Group& group, Arena& /*arena*/)
      : model_(group.model),
        noisy_(model_.knowledge == Knowledge::known_delay ||
               model_.knowledge == Knowledge::estimated) {}

  void draw(Group& group) const {
    const Mixture& mixture = group.mixture;
    // The lattice has too few dimensions for more.
    const bool on_lattice = model_.blocks * model_.antennas == 1;
    Generator generator = group.generator;  // A copy stays in registers.
    const auto words = [&](Choice choice) {
      return on_lattice ? group.lattice.words(choice) : generator.words();
    };
    const auto normal = [&](Choice size, Choice phase) {
      const Words first = words(size);
      return to_complex_normal(first, words(phase));
    };
    for (int block = 0; block < model_.blocks; ++block) {
      const Ints index = choose_law(group, to_uniform(words(choice_law)));
      Floats law[law_field_count];
      for (int k = 0; k < law_field_count; ++k)
        law[k] = look_up(mixture.law_fields[k], law_components * max_laws, index);
      Phasors* gain = group.gains + block * model_.antennas;
      Phasors* noise = group.noises + block * model_.antennas;
      for (int a = 0; a < model_.antennas; ++a) {
        gain[a] = law[law_gain_deviation] * normal(choice_gain_size, choice_gain_phase);
        gain[a].re += law[law_gain_mean];
        noise[a] = noisy_ ? normal(choice_noise_size, choice_noise_phase) : Phasors{};
      }
      if (noisy_) shape_noise(law, gain, noise);
    }
    group.generator = generator;
  }

  void add_log_density(Group& group) const {
    const Mixture& mixture = group.mixture;
    // A block multiplies a product by at most max_laws, so this many share one log.
    constexpr int blocks_a_log = 32;
    for (int first = 0; first < model_.blocks; first += blocks_a_log) {
      Floats products[law_components];
      for (Floats& product : products) product = all<Floats>(1);
      for (int block = first; block < min(first + blocks_a_log, model_.blocks); ++block) {
        Floats feature[feature_count] = {};
        find_features(group, block, feature);
        if (model_.antennas == 1 && model_.gain_mean == 0) {
          add_block<true>(group, feature, products);
        } else {
          add_block<false>(group, feature, products);
        }
      }
      for (int k = 0; mixture.used[k] < law_components; ++k)
        group.log_ratios[mixture.used[k]] += log(products[k]);
    }
  }

 private:
  // The index in Mixture::law_fields.
  static Ints choose_law(const Group& group, Floats uniform) {
    const Ints has_laws = group.component < law_components;
    const Ints component = group.component & has_laws;
    Ints index = component * max_laws;
    for (int k = 0; k + 1 < max_laws; ++k)
      index -= uniform >= look_up(group.mixture.laws_up_to[k], law_components, component);
    return index & has_laws;
  }

  // The gains' norm, and the noise's part along them.
  struct Projection {
    Floats length;
    Floats inverse;
    Phasors along;
  };

  SYNCBOUND_INLINE Projection project(const Phasors* gain, const Phasors* noise) const {
    Floats energy{};
    Phasors along{};
    for (int a = 0; a < model_.antennas; ++a) {
      energy += norm(gain[a]);
      along = along + conj(gain[a]) * noise[a];
    }
    energy = at_least(energy, least_gain_energy);
    const Floats inverse = inverse_root(energy);
    return {energy * inverse, inverse, inverse * along};
  }

  SYNCBOUND_INLINE void shape_noise(const Floats* law, const Phasors* gain, Phasors* noise) const {
    const Projection drawn = project(gain, noise);
    const Floats across = model_.antennas > 1 ? law[law_scale_across] : Floats{};
    // The noise is circular, so with one antenna it can be drawn relative to the gain.
    const Phasors along = model_.antennas == 1 ? noise[0] : drawn.along;
    const Phasors shaped = {
        law[law_noise_offset] + law[law_noise_slope] * drawn.length + law[law_scale_re] * along.re,
        law[law_scale_im] * along.im};
    const Phasors shift = drawn.inverse * (shaped - across * along);
    for (int a = 0; a < model_.antennas; ++a) noise[a] = across * noise[a] + shift * gain[a];
  }

  SYNCBOUND_INLINE void find_features(const Group& group, int block, Floats* feature) const {
    const Phasors* gain = group.gains + block * model_.antennas;
    const Phasors* noise = group.noises + block * model_.antennas;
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
    for (int k = 0; group.draw.features != nullptr && k < feature_count; ++k) {
      store(group.draw.features + (block * feature_count + k) * batch_size + group.first_lane,
            feature[k]);
    }
  }

  // A component's density ratio is exp(its log ratio) * its product. `Central` is for one antenna
  // with Rayleigh fading, where half the terms vanish.
  template <bool Central>
  void add_block(Group& group, const Floats* feature, Floats* products) const {
    const Mixture& mixture = group.mixture;
    const auto antennas = static_cast<float>(model_.antennas);
    const Floats im_square = norm(feature[feature_noise_im]);
    const Floats energy = norm(feature[feature_norm]);
    const auto log_density = [&](const GainLaw& law, const LawDensity& density) {
      const Floats distance = Central ? energy
                                      : feature[feature_spread] +
                                            antennas * norm(feature[feature_mean] - law.gain_mean);
      const Floats re =
          feature[feature_noise_re] - law.noise_offset - law.noise_slope * feature[feature_norm];
      const Floats sum = density.constant - density.gain * distance - density.im * im_square -
                         density.re * re * re;
      return Central ? sum : sum - density.across * feature[feature_noise_across];
    };
    const Floats own =
        log_density(mixture.components[component_defensive].laws[0], mixture.own_density);
    Floats logs[law_components][max_laws];
    Floats largest[law_components];
    int count = 0;
    for (; mixture.used[count] < law_components; ++count) {
      const Component& component = mixture.components[mixture.used[count]];
      Floats top = all<Floats>(-__FLT_MAX__);
      for (int k = 0; k < component.law_count; ++k) {
        logs[count][k] = log_density(component.laws[k], mixture.densities[mixture.used[count]][k]);
        top = max(top, logs[count][k]);
      }
      largest[count] = top;
    }
    for (int r = 0; r < count; ++r) {
      Floats sum{};
      for (int k = 0; k < mixture.components[mixture.used[r]].law_count; ++k)
        sum += decay(logs[r][k] - largest[r]);
      group.log_ratios[mixture.used[r]] += largest[r] - own;
      products[r] *= sum;
    }
  }

  const GroupModel& model_;
  bool noisy_;
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
