// The gains of a group, and the noise that the pilots' correlation has at the true delay.
#pragma once

#include "kernels/vector/complex.hpp"
#include "kernels/vector/generator.hpp"
#include "kernels/vector/lattice.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// A GainLaw for each lane. The noise's mean has a further part, `coupling` times the gain.
struct LaneLaw {
  Floats field[law_field_count];
  Phasors coupling;

  void take(Ints mask, const LaneLaw& other) {
    for (int k = 0; k < law_field_count; ++k) field[k] = mask ? other.field[k] : field[k];
    coupling = select(mask, other.coupling, coupling);
  }
};

class GroupGains {
 public:
  GroupGains(const GroupModel& model, Arena& arena)
      : model_(model),
        gains_(arena.take<Phasors>(model.blocks, model.antennas)),
        noises_(arena.take<Phasors>(model.blocks, model.antennas)),
        noisy_(model.knowledge == Knowledge::known_delay ||
               model.knowledge == Knowledge::estimated) {}

  // Lanes whose recipe is past the last get the link's own law.
  void start(const Mixture& mixture, Ints recipe, const Lattice& lattice) {
    mixture_ = &mixture;
    // The lattice has too few dimensions for more, and plain averaging stays plain.
    lattice_ =
        model_.blocks * model_.antennas == 1 && mixture.recipe_count > 1 ? &lattice : nullptr;
    recipe_ = recipe & (recipe < mixture.recipe_count);
    for (int r = 0; r < mixture.recipe_count; ++r) {
      logs_[r] = Floats{};
      factors_[r] = all<Floats>(1);
    }
  }

  [[nodiscard]] LaneLaw choose_law(Generator& generator) const {
    Ints index = recipe_ * max_laws;
    if (mixture_->recipe_count > 1) {
      const Floats uniform = to_uniform(words(choice_law, generator));
      for (int k = 0; k + 1 < max_laws; ++k) {
        index -= uniform >= look_up(mixture_->laws_up_to[k], max_recipes, recipe_);
      }
    }
    LaneLaw law;
    law.coupling = Phasors{};
    for (int k = 0; k < law_field_count; ++k) {
      law.field[k] = mixture_->recipe_count > 1
                         ? look_up(mixture_->law_fields[k], max_recipes * max_laws, index)
                         : all<Floats>(mixture_->law_fields[k][0]);
    }
    return law;
  }

  void draw(int block, const LaneLaw& law, Generator& shared, float* features) {
    Phasors* gain = gains_ + block * model_.antennas;
    Phasors* noise = noises_ + block * model_.antennas;
    Generator generator = shared;  // A copy stays in registers.
    Floats energy{};
    Phasors along{};
    for (int a = 0; a < model_.antennas; ++a) {
      gain[a] =
          law.field[law_gain_deviation] * normal(choice_gain_size, choice_gain_phase, generator);
      gain[a].re += law.field[law_gain_mean];
      noise[a] = noisy_ ? normal(choice_noise_size, choice_noise_phase, generator) : Phasors{};
      energy += norm(gain[a]);
      along = along + conj(gain[a]) * noise[a];
    }
    shared = generator;
    if (mixture_->recipe_count == 1) return;

    energy = at_least(energy, 1e-36);
    const Floats inverse = inverse_root(energy);
    const Floats length = energy * inverse;
    const Floats across = model_.antennas > 1 ? law.field[law_scale_across] : Floats{};
    // The noise is circular, so with one antenna it can be drawn relative to the gain.
    along = model_.antennas == 1 ? noise[0] : inverse * along;
    const Phasors shaped =
        Phasors{law.field[law_noise_offset] + law.field[law_noise_slope] * length +
                    law.field[law_scale_re] * along.re,
                law.field[law_scale_im] * along.im} +
        length * law.coupling;
    const Phasors shift = inverse * (shaped - across * along);
    Floats feature[feature_count] = {{}, {}, length, shaped.re, shaped.im, {}};
    for (int a = 0; a < model_.antennas; ++a) {
      feature[feature_mean] += gain[a].re * (1 / static_cast<float>(model_.antennas));
      feature[feature_noise_across] += norm(noise[a]);
      noise[a] = across * noise[a] + shift * gain[a];
    }
    feature[feature_noise_across] =
        model_.antennas > 1 ? norm(across) * (feature[feature_noise_across] - norm(along))
                            : Floats{};
    for (int a = 0; a < model_.antennas; ++a) {
      feature[feature_spread] += norm(Phasors{gain[a].re - feature[feature_mean], gain[a].im});
    }
    if (model_.antennas == 1 && model_.gain_mean == 0) {
      add_densities<true>(feature);
    } else {
      add_densities<false>(feature);
    }
    for (int r = 1; block % 32 == 31 && r < mixture_->recipe_count; ++r) {
      logs_[r] = log_ratio(r);
      factors_[r] = all<Floats>(1);
    }
    for (int k = 0; features != nullptr && k < feature_count; ++k) {
      store(features + (block * feature_count + k) * batch_size, feature[k]);
    }
  }

  // The log density of the blocks so far under a recipe, over the link's own.
  [[nodiscard]] Floats log_ratio(int recipe) const { return logs_[recipe] + log(factors_[recipe]); }

  // Indexed by block * antennas + antenna.
  [[nodiscard]] const Phasors* gains() const { return gains_; }
  [[nodiscard]] const Phasors* noises() const { return noises_; }

 private:
  SYNCBOUND_INLINE Words words(Choice choice, Generator& generator) const {
    return lattice_ != nullptr ? lattice_->words(choice) : generator.words();
  }

  SYNCBOUND_INLINE Phasors normal(Choice size, Choice phase, Generator& generator) const {
    const Words first = words(size, generator);
    return to_complex_normal(first, words(phase, generator));
  }

  // `Central` is for one antenna with Rayleigh fading, where half the terms vanish.
  template <bool Central>
  void add_densities(const Floats* feature) {
    const auto antennas = static_cast<float>(model_.antennas);
    const Floats im_square = norm(feature[feature_noise_im]);
    const Floats energy = norm(feature[feature_norm]);
    const auto log_density = [&](int r, int k) {
      const GainLaw& law = mixture_->recipes[r].laws[k];
      const LawDensity& density = mixture_->densities[r][k];
      const Floats distance = Central ? energy
                                      : feature[feature_spread] +
                                            antennas * norm(feature[feature_mean] - law.gain_mean);
      const Floats re =
          feature[feature_noise_re] - law.noise_offset - law.noise_slope * feature[feature_norm];
      const Floats sum = density.constant - density.gain * distance - density.im * im_square -
                         density.re * re * re;
      return Central ? sum : sum - density.across * feature[feature_noise_across];
    };
    const Floats own = log_density(0, 0);
    Floats logs[max_recipes][max_laws];
    Floats largest[max_recipes];
    for (int r = 1; r < mixture_->recipe_count; ++r) {
      Floats top = all<Floats>(-3e38);
      for (int k = 0; k < mixture_->recipes[r].law_count; ++k) {
        logs[r][k] = log_density(r, k);
        top = max(top, logs[r][k]);
      }
      largest[r] = top;
    }
    for (int r = 1; r < mixture_->recipe_count; ++r) {
      Floats sum{};
      for (int k = 0; k < mixture_->recipes[r].law_count; ++k)
        sum += decay(logs[r][k] - largest[r]);
      logs_[r] += largest[r] - own;
      factors_[r] *= sum;
    }
  }

  Ints recipe_{};
  // A recipe's density ratio is exp(log) * factor. A block multiplies the factor by at most 8.
  Floats logs_[max_recipes];
  Floats factors_[max_recipes];
  const GroupModel& model_;
  Phasors* gains_;
  Phasors* noises_;
  const Mixture* mixture_ = nullptr;
  const Lattice* lattice_ = nullptr;
  bool noisy_;
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
