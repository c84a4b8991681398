// The gains of a group, and the noise that the pilots' correlation has at the true delay.
#pragma once

#include "kernels/vector/complex.hpp"
#include "kernels/vector/generator.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// A GainLaw for each lane. The noise's mean has a further part, `coupling` times the gain.
struct LaneLaw {
  Floats gain_mean;
  Floats gain_variance;
  Floats noise_offset;
  Floats noise_slope;
  Floats variance_re;
  Floats variance_im;
  Floats variance_across;
  Phasors coupling;

  void take(Ints mask, const GainLaw& law) {
    gain_mean = mask ? all<Floats>(law.gain_mean) : gain_mean;
    gain_variance = mask ? all<Floats>(law.gain_variance) : gain_variance;
    noise_offset = mask ? all<Floats>(law.noise_offset) : noise_offset;
    noise_slope = mask ? all<Floats>(law.noise_slope) : noise_slope;
    variance_re = mask ? all<Floats>(law.variance_re) : variance_re;
    variance_im = mask ? all<Floats>(law.variance_im) : variance_im;
    variance_across = mask ? all<Floats>(law.variance_across) : variance_across;
  }
};

class GroupGains {
 public:
  GroupGains(const GroupModel& model, Arena& arena)
      : model_(model),
        gains_(arena.take<Phasors>(model.blocks, model.antennas)),
        noises_(arena.take<Phasors>(model.blocks, model.antennas)) {}

  void start(const Proposal& proposal, Floats* log_ratios) {
    proposal_ = &proposal;
    log_ratios_ = log_ratios;
  }

  // Lanes whose recipe is past the last get the link's own law.
  [[nodiscard]] LaneLaw choose_law(Ints recipe, Generator& generator) const {
    LaneLaw chosen{};
    chosen.take(Ints{} - 1, proposal_->recipes[0].laws[0]);
    if (proposal_->recipe_count == 1) return chosen;
    const Floats uniform = generator.uniform();
    for (int r = 1; r < proposal_->recipe_count; ++r) {
      const Recipe& candidate = proposal_->recipes[r];
      const Ints mine = recipe == r;
      if (!any(mine)) continue;
      float below = 0;
      for (int k = 0; k < candidate.law_count; ++k) {
        chosen.take(mine & (uniform >= below), candidate.laws[k]);
        below += candidate.laws[k].weight;
      }
    }
    return chosen;
  }

  // Draws a block, and adds its log density under each recipe, over the link's own.
  void draw(int block, const LaneLaw& law, Generator& generator, float* features) {
    Phasors* gain = gains_ + block * model_.antennas;
    Phasors* noise = noises_ + block * model_.antennas;
    const Floats deviation = sqrt(law.gain_variance);
    Floats energy{};
    Phasors along{};
    for (int a = 0; a < model_.antennas; ++a) {
      gain[a] = deviation * generator.complex_normal();
      gain[a].re += law.gain_mean;
      noise[a] = generator.complex_normal();
      energy += norm(gain[a]);
      along = along + conj(gain[a]) * noise[a];
    }
    if (!weighted()) return;

    const Floats length = sqrt(at_least(energy, 1e-36));
    const Floats inverse = 1 / length;
    const Floats across = sqrt(law.variance_across);
    along = inverse * along;
    const Phasors shaped =
        Phasors{law.noise_offset + law.noise_slope * length + sqrt(2 * law.variance_re) * along.re,
                sqrt(2 * law.variance_im) * along.im} +
        length * law.coupling;
    const Phasors shift = inverse * (shaped - across * along);
    Floats feature[feature_count] = {{}, {}, length, shaped.re, shaped.im, {}};
    for (int a = 0; a < model_.antennas; ++a) {
      feature[feature_mean] += gain[a].re / static_cast<float>(model_.antennas);
      feature[feature_noise_across] += norm(noise[a]);
      noise[a] = across * noise[a] + shift * gain[a];
    }
    feature[feature_noise_across] =
        model_.antennas > 1 ? law.variance_across * (feature[feature_noise_across] - norm(along))
                            : Floats{};
    for (int a = 0; a < model_.antennas; ++a) {
      feature[feature_spread] += norm(Phasors{gain[a].re - feature[feature_mean], gain[a].im});
    }
    add_log_ratios(feature);
    for (int k = 0; features != nullptr && k < feature_count; ++k) {
      store(features + (block * feature_count + k) * batch_size, feature[k]);
    }
  }

  // Indexed by block * antennas + antenna.
  [[nodiscard]] const Phasors* gains() const { return gains_; }
  [[nodiscard]] const Phasors* noises() const { return noises_; }

 private:
  [[nodiscard]] bool weighted() const {
    return proposal_->recipe_count > 1 || proposal_->rival_weight > 0;
  }

  void add_log_ratios(const Floats* feature) {
    const auto antennas = static_cast<float>(model_.antennas);
    const Floats im_square = norm(feature[feature_noise_im]);
    Floats own{};
    for (int r = 0; r < proposal_->recipe_count; ++r) {
      const Recipe& recipe = proposal_->recipes[r];
      Floats logs[max_laws] = {};
      for (int k = 0; k < recipe.law_count; ++k) {
        const GainLaw& law = recipe.laws[k];
        const LawDensity& density = proposal_->densities[r][k];
        const Floats distance =
            feature[feature_spread] + antennas * norm(feature[feature_mean] - law.gain_mean);
        const Floats re =
            feature[feature_noise_re] - law.noise_offset - law.noise_slope * feature[feature_norm];
        logs[k] = density.constant - density.gain * distance - density.re * re * re -
                  density.im * im_square - density.across * feature[feature_noise_across];
      }
      if (r == 0) own = logs[0];
      log_ratios_[r] += log_sum(logs, recipe.law_count) - own;
    }
  }

  const GroupModel& model_;
  Phasors* gains_;
  Phasors* noises_;
  const Proposal* proposal_ = nullptr;
  Floats* log_ratios_ = nullptr;
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
