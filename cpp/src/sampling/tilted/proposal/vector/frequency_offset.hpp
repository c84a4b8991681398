// The size of the true frequency offset; and around that offset, the rows at which the later
// proposals place their rivals.
#pragma once

#include "sampling/tilted/proposal/vector/histogram_draw.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

template <class Group>
class FrequencyOffset {
 public:
  FrequencyOffset(const Group& /*group*/, Arena& /*arena*/) {}

  void draw([[maybe_unused]] Group& group) {
    if constexpr (Group::has_frequency) {
      const FrequencyModel& range = group.model.frequency;
      if (range.limit > 0) {
        const Floats uniform = group.generator.uniform();
        const Floats size =
            range.limit * histogram_.draw(group, group.mixture.offsets, uniform, record_offset_bin);
        group.geometry.frequency = group.generator.uniform() < 0.5F ? -size : size;
      }
      if (range.estimated) {
        add_rows(group);
      } else {
        group.geometry.add_row(Floats{}, every_delay);
      }
    }
  }

  void add_log_density(Group& group) const { histogram_.add_log_density(group); }

 private:
  static constexpr int every_delay = -1;

  static void add_rows(Group& group) {
    const FrequencyModel& range = group.model.frequency;
    const Floats truth = group.geometry.frequency;
    const float spacing = 2 * range.limit / static_cast<float>(range.grid_rows);
    const Floats dither = range.sparse ? group.generator.uniform() - 0.5F : Floats{};
    group.geometry.add_row(truth, every_delay);
    for (int k = 1; k < range.grid_rows; ++k) {
      const Floats row = truth + (static_cast<float>(k) + dither) * spacing;
      group.geometry.add_row(row > range.limit ? row - 2 * range.limit : row, every_delay);
    }
    const Floats inwards = truth > 0 ? all<Floats>(-1) : all<Floats>(1);
    const auto add_pair = [&](float shift, float limit, int reach) {
      group.geometry.add_row(clamp(truth + shift * inwards, -limit, limit), reach);
      group.geometry.add_row(clamp(truth - shift * inwards, -limit, limit), reach);
    };
    // A near rival draws the estimate about half the way, so it may lie outside the range.
    constexpr float anywhere = 1;
    for (int level = 0; level < timing_levels; ++level) {
      const Component& tie = group.mixture.components[component_timing + level];
      add_pair(tie.turn, anywhere,
               level + 1 < timing_levels ? static_cast<int>(tie.timing) + 1 : 0);
    }
    for (const float shift : group.mixture.turn_shifts) add_pair(shift, anywhere, 0);
    for (int k = 0; k < range.lobe_count; ++k) add_pair(range.sidelobes[k], range.limit, 0);
  }

  HistogramDraw histogram_;
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
