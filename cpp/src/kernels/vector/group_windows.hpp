// The correlations in a group's pilot windows, and Algorithm 1 on them.
#pragma once

#include "kernels/vector/group_data.hpp"
#include "kernels/vector/group_gains.hpp"
#include "kernels/vector/group_noise.hpp"
#include "kernels/vector/peak.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

struct Estimates {
  Floats timing_error;
  Spot peak;  // Of a window, it gives the gain's estimate.
};

template <class Signal>
class GroupWindows {
 public:
  GroupWindows(const GroupModel& model, Arena& arena)
      : model_(model),
        rival_overlaps_(arena.take<Signal>(model.positions)),
        energy_(arena.take<Floats>(model.positions)),
        step_energy_(arena.take<Floats>(model.positions)),
        correlations_(arena.take<Phasors>(model.positions, model.blocks * model.antennas)) {}

  // Draws plain noise, then replaces its part at the true delay by the one drawn with the gain,
  // and inflates the part at `spot` that is independent of it.
  void draw(const Geometry<Signal>& geometry, const GroupData<Signal>& data,
            const GroupGains& gains, const Spot& spot, Floats inflation, Generator& generator) {
    const Ints inflated = inflation != 1;
    any_inflated_ = any(inflated);
    const Signal overlap = any_inflated_ ? geometry.overlap(spot) : Signal{};
    const Floats by_mean = inflated ? (inflation - 1) / (1 - norm(overlap)) : Floats{};
    const Floats by_noise = by_mean / (sqrt(inflation) + 1);
    if (any_inflated_) geometry.overlaps_with(spot, rival_overlaps_);
    for (int p = 0; p < model_.positions; ++p) energy_[p] = step_energy_[p] = Floats{};

    for (int at = 0; at < model_.blocks * model_.antennas; ++at) {
      Phasors* window = correlations_ + at * model_.positions;
      (model_.real_pilots ? draw_correlation_noise<Floats>
                          : draw_correlation_noise<Phasors>)(model_, generator, window);
      const int block = at / model_.antennas;
      const Phasors gain = (model_.root_snr * model_.root_pilots) * gains.gains()[at];
      const Phasors plain = geometry.truth.of(window);
      Phasors at_truth = gains.noises()[at] - plain;
      Phasors at_rival{};
      if (any_inflated_) {
        const Phasors mean =
            data.signal_at(geometry, spot, overlap, block) * gain + overlap * gains.noises()[at];
        at_rival = by_mean * mean + by_noise * (spot.of(window) - overlap * plain);
        at_truth = at_truth - conj(overlap) * at_rival;
      }
      at_truth = geometry.inverse_norm * at_truth;
      const Signal* pilots = geometry.pilots;
      const Signal* signal = data.signal(block);
      if (model_.data_symbols > 0) {
        finish(window, at_rival,
               [=](Phasors z, int p) { return z + pilots[p] * at_truth + signal[p] * gain; });
      } else {
        finish(window, at_rival,
               [pilots, both = at_truth + gain](Phasors z, int p) { return z + pilots[p] * both; });
      }
    }
  }

  [[nodiscard]] Estimates estimate(const Geometry<Signal>& geometry) const {
    const Floats* energy = energy_ + model_.margin;
    const Floats* step_energy = step_energy_ + model_.margin;
    Floats largest = all<Floats>(1e-20);
    for (int q = 0; q <= model_.intervals; ++q) largest = max(largest, energy[q]);
    PeakSearch<Floats> search(model_.autocorrelation[1].re, 1 / largest, energy[0]);
    Floats interval{};
    for (int q = 0; q < model_.intervals; ++q, interval += 1) {
      search.offer(interval, energy[q], energy[q + 1], step_energy[q]);
    }
    const Floats fraction = search.fraction();
    const Floats samples =
        (search.interval() - static_cast<float>(geometry.start - model_.margin)) +
        (fraction - geometry.fraction);
    const Floats scale = norm(geometry.inverse_norm_at(fraction)) / model_.root_pilots;
    return {samples / static_cast<float>(model_.upsampling),
            {to_ints(search.interval()) + model_.margin, scale * (1 - fraction), scale * fraction}};
  }

  // `at` is block * antennas + antenna.
  [[nodiscard]] const Phasors* window(int at) const {
    return correlations_ + at * model_.positions;
  }

  // By position, summed over the windows: of the correlations, and of their steps to the next.
  [[nodiscard]] const Floats* energy() const { return energy_; }
  [[nodiscard]] const Floats* step_energy() const { return step_energy_; }

 private:
  template <class AddSignal>
  void finish(Phasors* window, Phasors at_rival, AddSignal add_signal) const {
    const Signal* rival = rival_overlaps_;
    if (any_inflated_) {
      replace(window, [=](Phasors z, int p) { return add_signal(z, p) + rival[p] * at_rival; });
    } else {
      replace(window, add_signal);
    }
  }

  // Replaces the noise in a window by `correlation_of(noise, position)`, and adds up the energies.
  template <class Correlation>
  void replace(Phasors* window, Correlation correlation_of) const {
    const int positions = model_.positions;
    Floats* energy = energy_;
    Floats* step_energy = step_energy_;
    Phasors previous = window[0] = correlation_of(window[0], 0);
    energy[0] = add_norm(energy[0], previous);
    for (int p = 1; p < positions; ++p) {
      const Phasors correlation = window[p] = correlation_of(window[p], p);
      energy[p] = add_norm(energy[p], correlation);
      step_energy[p - 1] = add_norm(step_energy[p - 1], correlation - previous);
      previous = correlation;
    }
  }

  const GroupModel& model_;
  Signal* rival_overlaps_;
  Floats* energy_;
  Floats* step_energy_;
  Phasors* correlations_;  // [block][antenna][position]
  bool any_inflated_ = false;
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
