// Runs the tilted sampler's tasks on the threads of a call. Each thread has its own working memory
// for one operating point.
#pragma once

#include <functional>
#include <memory>

#include "sampling/tilted/proposal/mixture_sampler.hpp"

namespace syncbound::detail {

struct ThreadState {
  MixtureSampler sampler;
  Scorer scorer;
  int worker;
  std::uint64_t refreshed_run = 0;  // the last run for which the sampler was refreshed
};

class ThreadStates {
 public:
  ThreadStates(const TiltedPoint& point, const Design& design, Workers& workers)
      : point_(&point),
        design_(&design),
        bound_(point.trial_bound()),
        workers_(&workers),
        states_(workers.count()) {}

  // The tasks see the point and the design as they are at the time of this call.
  void run(std::int64_t tasks, const std::function<void(std::int64_t, ThreadState&)>& task) {
    ++runs_;
    const auto with_state = [&](std::int64_t index, int worker) {
      std::unique_ptr<ThreadState>& state = states_[worker];
      if (!state) {
        state = std::make_unique<ThreadState>(ThreadState{
            MixtureSampler(*point_, *design_, *workers_), Scorer(bound_, *workers_), worker});
      }
      if (std::exchange(state->refreshed_run, runs_) != runs_) state->sampler.refresh();
      task(index, *state);
    };
    workers_->run(tasks, with_state, MixtureSampler::bytes(*point_));
  }

  [[nodiscard]] Workers& workers() const { return *workers_; }

 private:
  const TiltedPoint* point_;
  const Design* design_;
  Evaluation bound_;
  Workers* workers_;
  std::vector<std::unique_ptr<ThreadState>> states_;
  std::uint64_t runs_ = 0;
};

}  // namespace syncbound::detail
