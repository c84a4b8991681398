#include "sampling/tilted/tilted_trial.hpp"

#include <algorithm>

namespace syncbound::detail {

TiltedTrial::TiltedTrial(const TiltedPoint& point, const Design& design, ThreadStates& states,
                         int packets, const Random& random, std::int64_t first_replicate)
    : Trial(static_cast<int>(divide_up(packets, MixtureSampler::replicate_size(point))) *
            MixtureSampler::replicate_size(point)),
      records(batches.size()),
      zetas(size()) {
  const int replicate_size = MixtureSampler::replicate_size(point);
  const int per_call = MixtureSampler::replicates_per_call(point);
  const int replicates = size() / replicate_size;
  states.run(divide_up(replicates, per_call), [&](std::int64_t task, ThreadState& state) {
    const int first = static_cast<int>(task) * per_call;
    const int count = std::min(per_call, replicates - first);
    int index = first * replicate_size / batch_size;
    for (const DrawnBatch& drawn :
         state.sampler.draw(random, first_replicate + first, count, replicate_size, true)) {
      const Scores scores =
          state.scorer.quick_scores(drawn.batch, batch_size, design.s, design.failure_zeta);
      std::copy(scores.zeta.begin(), scores.zeta.end(),
                &zetas[std::size_t{1} * index * batch_size]);
      records[index] = drawn;
      set(index++, drawn, scores);
    }
    states.workers().advance(std::int64_t{count} * replicate_size);
  });
  zeta = design.failure_zeta;
  summarise(replicate_size);
}

}  // namespace syncbound::detail
