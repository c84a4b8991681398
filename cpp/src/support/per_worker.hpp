// Working memory for each thread of a call, made when that thread first asks for it.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "support/workers.hpp"

namespace syncbound::detail {

template <class State>
class PerWorker {
 public:
  // A state is made from a copy of `source`, and the workers.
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
