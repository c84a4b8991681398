// The state that the proposals share while they draw and weight a vector of synchronization groups.
// Each lane is a group.
#pragma once

#include "sampling/tilted/observation/vector/observation.hpp"
#include "sampling/tilted/proposal/vector/lattice.hpp"
#include "simd/vector/generator.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// The part of that state that does not depend on how the windows are represented. Code that needs
// no more than this part is compiled once, and not once for each representation.
struct MixtureState {
  const Mixture& mixture;
  const GroupDraw& draw;
  int first_lane;  // in the batch
  Lattice lattice;
  Generator generator;

  Ints component{};
  Floats timing_error{};  // This is only set if the timing error is Gaussian.
  // The data targets that are within reach of this batch's delay, as indices into Mixture::data.
  int target_count = 0;
  int* targets;
  Ints target = Ints{} - 1;       // the entry of `targets` that the data were tilted towards, or -1
  Floats* target_log_posteriors;  // the log of each entry's probability, given the data
  // The log of each component's density divided by the link's true density.
  Floats log_ratios[component_count] = {};

  MixtureState(const Mixture& from, const GroupDraw& into, const RandomLanes& random, int lane,
               Arena& arena)
      : mixture(from),
        draw(into),
        first_lane(lane),
        lattice(into, lane),
        generator(random, lane),
        targets(arena.take<int>(from.data.target_count)),
        target_log_posteriors(arena.take<Floats>(from.data.target_count)) {}

  [[nodiscard]] bool uses(int index) const { return mixture.components[index].weight > 0; }

  void record(int row, Floats value) const {
    if (draw.records != nullptr) store(draw.records + row * batch_size + first_lane, value);
  }
};

// `Windows` is Correlations or Samples.
template <class Windows>
struct Group : Windows, MixtureState {
  Group(const GroupModel& group, const Mixture& from, const GroupDraw& into,
        const RandomLanes& random, int lane, Arena& arena)
      : Windows(group, arena), MixtureState(from, into, random, lane, arena) {}
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
