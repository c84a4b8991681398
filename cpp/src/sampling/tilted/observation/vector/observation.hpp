// What the proposals see of a group's windows. The lanes are groups.
//
// A proposal never draws a window's noise. It sets the noise along the true template, and may
// inflate or shift the correlation with one rival; the observation then draws white noise and adds
// the multiples of those two templates that make it so. Correlations and Samples derive from this,
// and add `set_delay`, `send` for a block's data, `receive`, and the `metric` at an offset.
#pragma once

#include "sampling/tilted/observation/vector/delay_range.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

template <class Geometry>
struct Observation {
  using Signal = typename Geometry::Signal;
  using Offset = typename Geometry::Offset;
  using Spot = typename Geometry::Spot;

  const GroupModel& model;
  Geometry geometry;
  Phasors* gains;      // [block][antenna]
  Phasors* noises;     // the same: the noise's correlation with the true unit template
  Signal* data;        // of the block that is sent next
  int data_count = 0;  // of its symbols that reach the window

  Observation(const GroupModel& group, Arena& arena)
      : model(group),
        geometry(group, arena),
        gains(arena.take<Phasors>(group.blocks, group.antennas)),
        noises(arena.take<Phasors>(group.blocks, group.antennas)),
        data(arena.take<Signal>(group.data_symbols)),
        signals_(arena.take<Signal>(group.positions, distinct_blocks())),
        shifts_(arena.take<Signal>(distinct_blocks())) {}

  // Without data, all blocks have one signal.
  [[nodiscard]] int distinct_blocks() const { return model.data_symbols > 0 ? model.blocks : 1; }

  // A block's noiseless correlations, at unit gain and amplitude.
  [[nodiscard]] Signal* signal(int block) const {
    return signals_ + (model.data_symbols > 0 ? block * model.positions : 0);
  }

  [[nodiscard]] float amplitude() const { return model.root_snr * model.root_pilots; }

  // The metric at a template, without the noise that is independent of the true one's.
  [[nodiscard]] Floats expected_metric(const Offset& offset) const {
    const Signal overlap = geometry.overlap(offset);
    Floats sum{};
    Signal level{};
    for (int block = 0, at = 0; block < model.blocks; ++block) {
      if (block < distinct_blocks()) level = amplitude() * offset.of(signal(block));
      for (int antenna = 0; antenna < model.antennas; ++antenna, ++at)
        sum += norm(level * gains[at] + overlap * noises[at]);
    }
    return sum;
  }

  // Multiplies the correlation's mean at `spot`, and the variance of the noise that is its own.
  void inflate(Ints chosen, const Spot& spot, Floats factor) {
    competitor_.take(chosen, spot);
    inflation_ = chosen ? factor : inflation_;
  }

  // After `inflate`, for each distinct block: the mean is not multiplied, but moves as if the noise
  // had this multiple of the gain times the spot's template added.
  void shift(Ints chosen, int block, Signal multiple) {
    shifted_ |= chosen;
    shifts_[block] = select(chosen, multiple, shifts_[block]);
  }

 protected:
  // What to add to a window's white noise: multiples of the two unit templates.
  struct Correction {
    Phasors truth;
    Phasors competitor;
  };

  // Once the proposals have drawn. Returns whether any lane has a rival.
  bool prepare_corrections() {
    const Ints inflated = inflation_ != 1;
    inflated_ = any(inflated | shifted_);
    if (!inflated_) return false;
    overlap_ = geometry.overlap(competitor_);
    by_mean_ = inflated ? (inflation_ - 1) / (1 - norm(overlap_)) : Floats{};
    by_noise_ = by_mean_ / (sqrt(inflation_) + 1);
    by_mean_ = shifted_ ? Floats{} : by_mean_;
    return true;
  }

  // For each window in turn, from its white noise's correlations with the two templates.
  template <class AtCompetitor>
  SYNCBOUND_INLINE Correction correct(int window, Phasors at_truth, AtCompetitor at_competitor) {
    const Phasors missing = noises[window] - at_truth;
    if (!inflated_) return {missing, Phasors{}};
    const int block = window / model.antennas;
    if (window % model.antennas == 0 && block < distinct_blocks()) {
      competitor_signal_ = amplitude() * competitor_.of(signal(block));
      shift_ = select(shifted_, shifts_[block], Signal{});
    }
    const Phasors heard = competitor_signal_ * gains[window];
    const Phasors competitor = by_mean_ * (heard + overlap_ * noises[window]) +
                               by_noise_ * (at_competitor() - overlap_ * at_truth) +
                               shift_ * gains[window];
    return {missing - conj(overlap_) * competitor, competitor};
  }

  Spot competitor_{};

 private:
  Signal* signals_;
  Signal* shifts_;
  Floats inflation_ = all<Floats>(1);
  Ints shifted_{};
  bool inflated_ = false;
  Signal overlap_{};
  Signal competitor_signal_{};
  Signal shift_{};
  Floats by_mean_{};
  Floats by_noise_{};
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
