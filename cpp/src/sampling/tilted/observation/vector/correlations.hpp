// A group's pilot windows, represented by their correlations with the templates at the sample
// instants. The proposals and the built-in synchronizer need nothing else. For a preamble of
// rectangular pulses, the correlations are drawn directly, which is much faster than samples.
#pragma once

#include "sampling/tilted/observation/vector/correlation_noise.hpp"
#include "sampling/tilted/observation/vector/observation.hpp"
#include "sampling/tilted/observation/vector/preamble_geometry.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// observation.hpp describes the members that this class shares with Samples.
template <class Signal>
class Correlations : public Observation<PreambleGeometry<Signal>> {
 public:
  static constexpr bool has_frequency = false;
  using OffsetTemplate = typename PreambleGeometry<Signal>::OffsetTemplate;

  Correlations(const GroupModel& group, Arena& arena)
      : Observation<PreambleGeometry<Signal>>(group, arena),
        data_sums_(arena.take<Signal>(group.correlation_count / group.upsampling + 2)),
        competitor_overlaps_(arena.take<Signal>(group.correlation_count)),
        energy_(arena.take<Floats>(group.correlation_count)),
        step_energy_(arena.take<Floats>(group.correlation_count)),
        correlations_(arena.take<Phasors>(group.correlation_count, group.blocks * group.antennas)) {
    // Without data the signal is the pilots alone, so the two share their memory.
    if (group.data_symbols == 0) this->geometry.pilots = this->signal(0);
  }

  void set_delay(int interval, Floats fraction) {
    this->geometry.set_delay(interval, fraction);
    lags_ = (this->model.correlation_count - 1 - interval) / this->model.upsampling + 1;
    this->data_count = min(lags_, this->model.data_symbols);
  }

  void transmit(int block) {
    correlate_data();
    interpolate_signal(this->signal(block));
  }

  void receive(Generator& generator) {
    const GroupModel& group = this->model;
    const PreambleGeometry<Signal>& templates = this->geometry;
    has_competitor_ = this->prepare_corrections();
    if (has_competitor_) templates.overlaps_with(this->competitor(), competitor_overlaps_);
    for (int p = 0; p < group.correlation_count; ++p) energy_[p] = step_energy_[p] = Floats{};

    for (int index = 0; index < group.blocks * group.antennas; ++index) {
      Phasors* window = correlations_ + index * group.correlation_count;
      (group.real_pilots ? draw_correlation_noise<Floats>
                         : draw_correlation_noise<Phasors>)(group, generator, window);
      const auto correction = this->correct(index, templates.truth.correlation(window),
                                            [&] { return this->competitor().correlation(window); });
      const Phasors gain = this->amplitude() * this->gains[index];
      const Phasors at_truth = templates.inverse_norm * correction.truth;
      const Signal* pilots = templates.pilots;
      const Signal* clean = this->signal(index / group.antennas);
      if (group.data_symbols > 0) {
        add_to_noise(window, correction.competitor,
                     [=](Phasors z, int p) { return z + pilots[p] * at_truth + clean[p] * gain; });
      } else {
        const Phasors both = at_truth + gain;
        add_to_noise(window, correction.competitor,
                     [=](Phasors z, int p) { return z + pilots[p] * both; });
      }
    }
  }

  // The energies give the metric between two sample instants, with no pass over the windows.
  [[nodiscard]] SYNCBOUND_INLINE Floats metric(const OffsetTemplate& unit) const {
    const Floats* weight = unit.weight;
    const Floats* step = step_energy_ + unit.position;
    return (weight[0] + weight[1] + weight[2]) * unit.correlation(energy_) -
           weight[1] * (weight[0] * step[0] + weight[2] * step[1]);
  }

  [[nodiscard]] const Phasors* window(int index) const {
    return correlations_ + index * this->model.correlation_count;
  }

  // These are indexed by sample instant, and summed over the windows. They are the energy of the
  // correlation, and the energy of its step to the next sample instant.
  [[nodiscard]] const Floats* energy() const { return energy_; }
  [[nodiscard]] const Floats* step_energy() const { return step_energy_; }

 private:
  // Sets data_sums_[k] to what the data add to the correlation k symbols after the true delay.
  void correlate_data() {
    const int pilots = this->model.pilot_count;
    const Pair<float>* pilots_end = this->model.pilots + pilots;
    for (int k = 0; k <= lags_; ++k) data_sums_[k] = Signal{};
    for (int j = 0; j < this->data_count; ++j) {
      const Signal symbol = this->data[j];
      Signal* sums = data_sums_ + j;
      for (int k = 1, end = min(lags_ - j, pilots); k <= end; ++k)
        sums[k] = sums[k] + conj(entry<Signal>(pilots_end[-k])) * symbol;
    }
  }

  // Adds the data's part to the pilots' correlations. It is linear between whole symbols.
  void interpolate_signal(Signal* clean) const {
    const GroupModel& group = this->model;
    const Signal* pilots = this->geometry.pilots;
    const int count = group.correlation_count;
    const int phases = group.upsampling;
    const float scale = group.data_scale / static_cast<float>(group.pilot_count);
    const float per_sample = scale / static_cast<float>(phases);
    int p = 0;
    for (const int end = this->geometry.start; p <= end; ++p) clean[p] = pilots[p];
    for (const Signal* sum = data_sums_; p < count; ++sum) {
      const Signal slope = per_sample * (sum[1] - sum[0]);
      Signal level = scale * sum[0] - this->geometry.fraction * slope;
      for (const int end = min(p + phases, count); p < end; ++p) {
        level = level + slope;
        clean[p] = pilots[p] + level;
      }
    }
  }

  // Adds the signal to a window's noise, and `at_competitor` times the competing template.
  template <class AddSignal>
  void add_to_noise(Phasors* window, Phasors at_competitor, AddSignal add_signal) const {
    const Signal* competitor = competitor_overlaps_;
    if (has_competitor_) {
      replace(window,
              [=](Phasors z, int p) { return add_signal(z, p) + competitor[p] * at_competitor; });
    } else {
      replace(window, add_signal);
    }
  }

  // Replaces the noise in a window by `correlation_of(noise, position)`, and adds up the energies.
  template <class Correlation>
  void replace(Phasors* window, Correlation correlation_of) const {
    const int count = this->model.correlation_count;
    Floats* energy = energy_;
    Floats* step_energy = step_energy_;
    Phasors previous = window[0] = correlation_of(window[0], 0);
    energy[0] = add_norm(energy[0], previous);
    for (int p = 1; p < count; ++p) {
      const Phasors correlation = window[p] = correlation_of(window[p], p);
      energy[p] = add_norm(energy[p], correlation);
      step_energy[p - 1] = add_norm(step_energy[p - 1], correlation - previous);
      previous = correlation;
    }
  }

  int lags_ = 0;  // the whole symbols from the true delay to the last correlation
  Signal* data_sums_;
  Signal* competitor_overlaps_;
  Floats* energy_;
  Floats* step_energy_;
  Phasors* correlations_;  // [block][antenna][sample instant]
  bool has_competitor_ = false;
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
