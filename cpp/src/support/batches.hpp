// Loops over a batch of independent items, on a call's workers.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "support/numeric.hpp"
#include "support/workers.hpp"

namespace syncbound::detail {

// Calls `work(state, item)` for each item, where `state` is the thread's own copy of `prototype`.
// `cost` is roughly the numbers that an item touches: it keeps small batches on one thread.
template <class State, class Work>
void for_each_item(Workers& workers, std::int64_t items, std::int64_t cost, const State& prototype,
                   Work work, std::int64_t packets_each = 1) {
  const std::int64_t chunk = divide_up(1 << 16, std::max<std::int64_t>(cost, 1));
  std::vector<std::optional<State>> states(workers.count());
  workers.run(divide_up(items, chunk), [&](std::int64_t task, int worker) {
    std::optional<State>& slot = states[worker];
    State& state = slot ? *slot : slot.emplace(prototype);
    const std::int64_t end = std::min(items, (task + 1) * chunk);
    for (std::int64_t item = task * chunk; item < end; ++item) work(state, item);
    workers.advance((end - task * chunk) * packets_each);
  });
}

// Resizes in steps, since clearing gigabytes takes long enough for a user to want to cancel.
template <class T>
void grow(std::vector<T>& values, std::int64_t size, Workers& workers) {
  const auto wanted = static_cast<std::size_t>(size);
  values.reserve(wanted);
  while (values.size() < wanted) {
    values.resize(std::min(wanted, values.size() + (std::size_t{1} << 21)));
    workers.poll();
  }
}

}  // namespace syncbound::detail
