// A group's windows as their correlations with the templates, which is all that the proposals and
// our estimator need. For a rectangular preamble, these are drawn without the samples.
#pragma once

#include "sampling/tilted/observation/vector/correlation_noise.hpp"
#include "sampling/tilted/observation/vector/observation.hpp"
#include "sampling/tilted/observation/vector/preamble_geometry.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

template <class Signal>
class Correlations : public Observation<PreambleGeometry<Signal>> {
 public:
  static constexpr bool has_frequency = false;
  using Offset = typename PreambleGeometry<Signal>::Offset;

  Correlations(const GroupModel& group, Arena& arena)
      : Observation<PreambleGeometry<Signal>>(group, arena),
        sums_(arena.take<Signal>(group.positions / group.upsampling + 2)),
        competitor_overlaps_(arena.take<Signal>(group.positions)),
        energy_(arena.take<Floats>(group.positions)),
        step_energy_(arena.take<Floats>(group.positions)),
        correlations_(arena.take<Phasors>(group.positions, group.blocks * group.antennas)) {
    if (group.data_symbols == 0) this->geometry.pilots = this->signal(0);
  }

  void set_delay(int interval, Floats fraction) {
    this->geometry.set_delay(interval, fraction);
    lags_ = (this->model.positions - 1 - interval) / this->model.upsampling + 1;
    this->data_count = min(lags_, this->model.data_symbols);
  }

  void send(int block) {
    correlate_data();
    spread(this->signal(block));
  }

  void receive(Generator& generator) {
    const GroupModel& group = this->model;
    const PreambleGeometry<Signal>& templates = this->geometry;
    inflated_ = this->prepare_corrections();
    if (inflated_) templates.overlaps_with(this->competitor_, competitor_overlaps_);
    for (int p = 0; p < group.positions; ++p) energy_[p] = step_energy_[p] = Floats{};

    for (int at = 0; at < group.blocks * group.antennas; ++at) {
      Phasors* window = correlations_ + at * group.positions;
      (group.real_pilots ? draw_correlation_noise<Floats>
                         : draw_correlation_noise<Phasors>)(group, generator, window);
      const auto add = this->correct(at, templates.truth.of(window),
                                     [&] { return this->competitor_.of(window); });
      const Phasors gain = this->amplitude() * this->gains[at];
      const Phasors at_truth = templates.inverse_norm * add.truth;
      const Signal* pilots = templates.pilots;
      const Signal* clean = this->signal(at / group.antennas);
      if (group.data_symbols > 0) {
        finish(window, add.competitor,
               [=](Phasors z, int p) { return z + pilots[p] * at_truth + clean[p] * gain; });
      } else {
        finish(window, add.competitor,
               [pilots, both = at_truth + gain](Phasors z, int p) { return z + pilots[p] * both; });
      }
    }
  }

  [[nodiscard]] SYNCBOUND_INLINE Floats metric(const Offset& offset) const {
    const Floats* weight = offset.weight;
    const Floats* step = step_energy_ + offset.position;
    return (weight[0] + weight[1] + weight[2]) * offset.of(energy_) -
           weight[1] * (weight[0] * step[0] + weight[2] * step[1]);
  }

  // `at` is block * antennas + antenna.
  [[nodiscard]] const Phasors* window(int at) const {
    return correlations_ + at * this->model.positions;
  }

  // By position, summed over the windows: of the correlations, and of their steps to the next.
  [[nodiscard]] const Floats* energy() const { return energy_; }
  [[nodiscard]] const Floats* step_energy() const { return step_energy_; }

 private:
  // sums_[k]: what the data add to the correlation k symbols after the true delay.
  void correlate_data() {
    const int pilots = this->model.pilot_count;
    const Pair<float>* facing = this->model.pilots + pilots;
    for (int k = 0; k <= lags_; ++k) sums_[k] = Signal{};
    for (int j = 0; j < this->data_count; ++j) {
      const Signal symbol = this->data[j];
      Signal* sums = sums_ + j;
      for (int k = 1, end = min(lags_ - j, pilots); k <= end; ++k)
        sums[k] = sums[k] + conj(entry<Signal>(facing[-k])) * symbol;
    }
  }

  // A correlation is linear between whole lags.
  void spread(Signal* clean) const {
    const GroupModel& group = this->model;
    const Signal* pilots = this->geometry.pilots;
    const int positions = group.positions;
    const int phases = group.upsampling;
    const float scale = group.data_scale / static_cast<float>(group.pilot_count);
    const float per_sample = scale / static_cast<float>(phases);
    int p = 0;
    for (const int end = this->geometry.start; p <= end; ++p) clean[p] = pilots[p];
    for (const Signal* sum = sums_; p < positions; ++sum) {
      const Signal slope = per_sample * (sum[1] - sum[0]);
      Signal level = scale * sum[0] - this->geometry.fraction * slope;
      for (const int end = min(p + phases, positions); p < end; ++p) {
        level = level + slope;
        clean[p] = pilots[p] + level;
      }
    }
  }

  template <class AddSignal>
  void finish(Phasors* window, Phasors at_competitor, AddSignal add_signal) const {
    const Signal* competitor = competitor_overlaps_;
    if (inflated_) {
      replace(window,
              [=](Phasors z, int p) { return add_signal(z, p) + competitor[p] * at_competitor; });
    } else {
      replace(window, add_signal);
    }
  }

  // Replaces the noise in a window by `correlation_of(noise, position)`, and adds up the energies.
  template <class Correlation>
  void replace(Phasors* window, Correlation correlation_of) const {
    const int positions = this->model.positions;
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

  int lags_ = 0;  // whole symbols from the true delay to the last position
  Signal* sums_;
  Signal* competitor_overlaps_;
  Floats* energy_;
  Floats* step_energy_;
  Phasors* correlations_;  // [block][antenna][position]
  bool inflated_ = false;
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
