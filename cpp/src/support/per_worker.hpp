// Working memory for each thread of a call. A thread's state is constructed on its first use.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "support/workers.hpp"

namespace syncbound::detail {

template <class State>
class PerWorker {
 public:
  // Each state is constructed as State(source, workers), from a copy of `source` that is kept here.
  template <class Source>
  PerWorker(Source source, Workers& workers)
      : make_([source = std::move(source), &workers] {
          return std::make_unique<State>(source, workers);
        }),
        states_(workers.count()) {}

  State& operator[](int worker) {
    if (!states_[worker]) states_[worker] = make_();
    return *states_[worker];
  }

 private:
  std::function<std::unique_ptr<State>()> make_;
  std::vector<std::unique_ptr<State>> states_;
};

}  // namespace syncbound::detail
