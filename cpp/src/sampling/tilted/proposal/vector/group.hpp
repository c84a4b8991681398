// What the proposals work on: a vector of groups while they are drawn and weighed.
#pragma once

#include "sampling/tilted/observation/vector/observation.hpp"
#include "sampling/tilted/proposal/vector/lattice.hpp"
#include "simd/vector/generator.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// Grid delays are at least a quarter of a symbol apart.
inline int most_grid_delays(const GroupModel& model) {
  return 4 * (model.intervals + 1) / model.upsampling + 4;
}

// After the grid's, the rows come in pairs: one towards the middle of the offsets' range, then one
// towards its nearer end.
inline int tie_row(const GroupModel& model, int level) {
  return model.frequency.grid_rows + 2 * level;
}
inline int turn_row(const GroupModel& model, int k) { return tie_row(model, timing_levels + k); }
inline int lobe_row(const GroupModel& model, int k) { return turn_row(model, near_turns + k); }
static_assert(planned_rows == 2 * (timing_levels + near_turns));

// In a table of the errors from 0 to 1.
inline Floats severity_at(const float* log_severities, Floats error) {
  return look_up_32(log_severities, to_ints(at_most(error, 1) * (severity_steps - 1.0F) + 0.5F));
}

// `Windows` is Correlations or Samples.
template <class Windows>
struct Group : Windows {
  const Mixture& mixture;
  const GroupDraw& draw;
  int first_lane;
  Lattice lattice;
  Generator generator;

  Ints component{};
  Floats timing_error{};  // if it is drawn, not estimated
  // The targets that the data can imitate at this delay; the one of them that they were pulled to,
  // or -1; and the log of each one's probability given the data.
  int target_count = 0;
  int* targets;
  Ints target = Ints{} - 1;
  Floats* target_logs;
  // Of each component's density over the link's own.
  Floats log_ratios[component_count] = {};

  Group(const GroupModel& group, const Mixture& from, const GroupDraw& into,
        const RandomLanes& random, int lane, Arena& arena)
      : Windows(group, arena),
        mixture(from),
        draw(into),
        first_lane(lane),
        lattice(into, lane),
        generator(random, lane),
        targets(arena.take<int>(from.data.target_count)),
        target_logs(arena.take<Floats>(from.data.target_count)) {}

  [[nodiscard]] bool uses(int index) const { return mixture.components[index].weight > 0; }

  // Offsets in samples, from `nearest` on each side to the ends of the search. Returns their count.
  int list_grid_delays(float nearest, float* offsets) const {
    const float spacing = mixture.competitor_spacing;
    int count = 0;
    for (int side = -1; side <= 1; side += 2) {
      const float room = this->geometry.room(side);
      for (int k = 0; room > nearest; ++k) {
        const float distance = nearest + static_cast<float>(k) * spacing;
        if (distance >= room + spacing / 2) break;
        offsets[count++] = static_cast<float>(side) * distance;
      }
    }
    return count;
  }

  void record(int row, Floats value) const {
    if (draw.records != nullptr) store(draw.records + row * batch_size + first_lane, value);
  }
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
