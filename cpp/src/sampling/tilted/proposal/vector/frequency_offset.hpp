// Draws the true carrier frequency offset (CFO). Around it, this file also places the frequency
// rows in which the later factors find their competing hypotheses.
#pragma once

#include "sampling/tilted/observation/vector/burst_geometry.hpp"
#include "sampling/tilted/proposal/vector/histogram_draw.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

class FrequencyOffset {
 public:
  FrequencyOffset(const GainsAndNoise& channel, Arena& /*arena*/)
      : range_(channel.model.frequency) {}

  template <class Group>
  void draw([[maybe_unused]] Group& group) {
    if constexpr (Group::has_frequency) {
      if (range_.max_offset > 0) group.geometry.frequency = draw_offset(group);
      if (range_.estimated) {
        add_rows(group, group.geometry);
      } else {
        group.geometry.add_row(Floats{}, every_delay);
      }
    }
  }

  void add_log_density(MixtureState& state) const { histogram_.add_log_density(state); }

 private:
  static constexpr int every_delay = -1;

  Floats draw_offset(MixtureState& state) {
    const Floats uniform = state.generator.uniform();
    const Floats size = range_.max_offset * histogram_.draw(state, state.mixture.cfo_histograms,
                                                            uniform, record_cfo_bin);
    return state.generator.uniform() < 0.5F ? -size : size;
  }

  // The rows are added in the order that competitors.hpp describes.
  void add_rows(MixtureState& state, BurstGeometry& geometry) const {
    // The grid starts at the true CFO, and wraps around at the end of the range.
    const Floats truth = geometry.frequency;
    const float spacing = 2 * range_.max_offset / static_cast<float>(range_.grid_rows);
    const Floats dither = range_.dithered_grid ? state.generator.uniform() - 0.5F : Floats{};
    geometry.add_row(truth, every_delay);
    for (int k = 1; k < range_.grid_rows; ++k) {
      const Floats row = truth + (static_cast<float>(k) + dither) * spacing;
      geometry.add_row(row > range_.max_offset ? row - 2 * range_.max_offset : row, every_delay);
    }
    const Floats inwards = truth > 0 ? all<Floats>(-1) : all<Floats>(1);
    const auto add_pair = [&](float shift, float limit, int reach) {
      geometry.add_row(clamp(truth + shift * inwards, -limit, limit), reach);
      geometry.add_row(clamp(truth - shift * inwards, -limit, limit), reach);
    };
    // A near competitor pulls the estimate about halfway to itself, so it may lie outside the
    // range.
    constexpr float anywhere = 1;
    for (int level = 0; level < timing_levels; ++level) {
      const Component& component = state.mixture.components[component_timing + level];
      // The level above uses these rows for its diagonal directions, which also differ in delay.
      const int reach =
          level + 1 < timing_levels ? static_cast<int>(component.timing_shift) + 1 : 0;
      add_pair(component.frequency_shift, anywhere, reach);
    }
    for (const float shift : state.mixture.near_cfo_shifts) add_pair(shift, anywhere, 0);
    for (int k = 0; k < range_.sidelobe_count; ++k)
      add_pair(range_.sidelobes[k], range_.max_offset, 0);
  }

  const FrequencyModel& range_;
  HistogramDraw histogram_;
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
