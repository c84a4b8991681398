// The pilot windows of a synchronization group, as the proposals see them. Each lane is a group.
//
// A proposal never draws a window's noise. It sets the noise along the true template, and it may
// inflate or shift the correlation with one competing template. The observation then draws white
// noise, and adds the multiples of those two templates that give the wanted correlations.
//
// Correlations and Samples derive from Observation, and both add these members:
//   set_delay(interval, fraction)  sets the true delay;
//   transmit(block)                forms a block's noiseless signal from the pilots and `data`;
//   receive(generator, ...)        applies the gains and adds the noise;
//   window(index)                  returns a received window's correlations with the templates;
//   metric(template)               returns the synchronizer's metric at a template.
// Windows are indexed by block * antennas + antenna.
#pragma once

#include "sampling/tilted/observation/vector/delay_range.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// The part of an observation that exists even if no windows are drawn.
struct GainsAndNoise {
  const GroupModel& model;
  Phasors* gains;   // [block][antenna]
  Phasors* noises;  // [block][antenna]: the noise's correlation with the true unit template

  GainsAndNoise(const GroupModel& group, Arena& arena)
      : model(group),
        gains(arena.take<Phasors>(group.blocks, group.antennas)),
        noises(arena.take<Phasors>(group.blocks, group.antennas)) {}
};

// `Geometry` is PreambleGeometry or BurstGeometry. Both have two types of unit template. An
// OffsetTemplate is at the same offset from the true delay in every lane, which is fast. A
// LaneTemplate is anywhere in each lane. Given a vector's correlations with the templates at the
// sample instants, `correlation` returns the vector's correlation with the unit template.
template <class Geometry>
struct Observation : GainsAndNoise {
  using Signal = typename Geometry::Signal;
  using OffsetTemplate = typename Geometry::OffsetTemplate;
  using LaneTemplate = typename Geometry::LaneTemplate;

  Geometry geometry;
  Signal* data;        // the data symbols of the block that is transmitted next
  int data_count = 0;  // how many of them reach the window

  Observation(const GroupModel& group, Arena& arena)
      : GainsAndNoise(group, arena),
        geometry(group, arena),
        data(arena.take<Signal>(group.data_symbols)),
        signals_(arena.take<Signal>(group.correlation_count, distinct_blocks())),
        shifts_(arena.take<Signal>(distinct_blocks())),
        amplitude_(group.root_snr * group.pilot_norm) {}

  // Without data in the windows, all blocks have the same noiseless signal.
  [[nodiscard]] int distinct_blocks() const { return model.data_symbols > 0 ? model.blocks : 1; }

  // Returns a block's noiseless correlations, at unit gain and amplitude.
  [[nodiscard]] Signal* signal(int block) const {
    return signals_ + (model.data_symbols > 0 ? block * model.correlation_count : 0);
  }

  // Returns the amplitude of the received pilots at unit gain, relative to the noise.
  [[nodiscard]] float amplitude() const { return amplitude_; }

  // Returns a block's noiseless correlation with a unit template, at unit gain.
  template <class Template>
  [[nodiscard]] SYNCBOUND_INLINE Signal signal_at(const Template& unit, int block) const {
    return amplitude() * unit.correlation(signal(block));
  }

  // Returns the metric at a template without its independent noise, which is the noise that is
  // independent of the noise at the true template.
  [[nodiscard]] Floats metric_without_independent_noise(const OffsetTemplate& unit) const {
    const Signal overlap = geometry.overlap(unit);
    Floats sum{};
    Signal level{};
    for (int block = 0, index = 0; block < model.blocks; ++block) {
      if (block < distinct_blocks()) level = signal_at(unit, block);
      for (int antenna = 0; antenna < model.antennas; ++antenna, ++index)
        sum += norm(level * gains[index] + overlap * noises[index]);
    }
    return sum;
  }

  // In the chosen lanes, multiplies the mean of the correlation with `competitor` by `factor`, and
  // also the variance of its independent noise.
  void inflate(Ints chosen, const LaneTemplate& competitor, Floats factor) {
    competitor_.assign(chosen, competitor);
    inflation_ = chosen ? factor : inflation_;
  }

  // This may follow `inflate`, once for each distinct block. The mean is then not multiplied.
  // Instead it moves as if `multiple` * gain * the competing template were added to the noise.
  void shift(Ints chosen, int block, Signal multiple) {
    shifted_ |= chosen;
    shifts_[block] = select(chosen, multiple, shifts_[block]);
  }

 protected:
  // The multiples of the two unit templates that are added to a window's white noise.
  struct Correction {
    Phasors truth;
    Phasors competitor;
  };

  // This is called once the proposals have drawn. Returns whether any lane has a competitor.
  bool prepare_corrections() {
    const Ints inflated = inflation_ != 1;
    has_competitor_ = any(inflated | shifted_);
    if (!has_competitor_) return false;
    overlap_ = geometry.overlap(competitor_);
    mean_factor_ = inflated ? (inflation_ - 1) / (1 - norm(overlap_)) : Floats{};
    noise_factor_ = mean_factor_ / (sqrt(inflation_) + 1);
    mean_factor_ = shifted_ ? Floats{} : mean_factor_;
    return true;
  }

  // This is called for each window in turn, with the correlations of its white noise with the two
  // templates. The second is passed as a function, because it is often not needed.
  template <class AtCompetitor>
  SYNCBOUND_INLINE Correction correct(int window, Phasors at_truth, AtCompetitor at_competitor) {
    const Phasors missing = noises[window] - at_truth;
    if (!has_competitor_) return {missing, Phasors{}};
    const int block = window / model.antennas;
    if (window % model.antennas == 0 && block < distinct_blocks()) {
      competitor_signal_ = signal_at(competitor_, block);
      shift_ = select(shifted_, shifts_[block], Signal{});
    }
    const Phasors received = competitor_signal_ * gains[window];
    const Phasors competitor = mean_factor_ * (received + overlap_ * noises[window]) +
                               noise_factor_ * (at_competitor() - overlap_ * at_truth) +
                               shift_ * gains[window];
    return {missing - conj(overlap_) * competitor, competitor};
  }

  [[nodiscard]] const LaneTemplate& competitor() const { return competitor_; }

 private:
  Signal* signals_;  // [distinct block][correlation]
  Signal* shifts_;   // [distinct block]
  float amplitude_;
  LaneTemplate competitor_{};
  Floats inflation_ = all<Floats>(1);
  Ints shifted_{};
  bool has_competitor_ = false;
  Signal overlap_{};            // of the competing template with the true template
  Signal competitor_signal_{};  // in the block that is being corrected
  Signal shift_{};              // in the same block
  Floats mean_factor_{};
  Floats noise_factor_{};
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
