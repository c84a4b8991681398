#include "sampling/tilted/tilted_trial.hpp"

#include <algorithm>

namespace syncbound::detail {

TiltedTrial::TiltedTrial(const TiltedPoint& point, const Design& design, ThreadStates& states,
                         int packets, const Random& random, std::int64_t first_unit)
    : Trial(static_cast<int>(divide_up(packets, MixtureSampler::replicate_size(point))) *
            MixtureSampler::replicate_size(point)),
      records(batches.size()),
      zetas(size()) {
  const int unit = MixtureSampler::replicate_size(point);
  const int together = MixtureSampler::units_together(point);
  const int units = size() / unit;
  states.run(divide_up(units, together), [&](std::int64_t task, ThreadState& state) {
    const int first = static_cast<int>(task) * together;
    const int count = std::min(together, units - first);
    int index = first * unit / batch_size;
    for (const Draws& draws : state.sampler.draw(random, first_unit + first, count, unit, true)) {
      const Scores scores =
          state.scorer.quick_scores(draws.batch, batch_size, design.s, design.guess);
      std::copy(scores.zeta.begin(), scores.zeta.end(),
                &zetas[std::size_t{1} * index * batch_size]);
      records[index] = draws;
      set(index++, draws, scores);
    }
    states.workers().advance(std::int64_t{count} * unit);
  });
  zeta = design.guess;
  summarise(unit);
}

}  // namespace syncbound::detail
