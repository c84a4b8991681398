// Helpers for the public functions that process a batch of independent packets.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "support/numeric.hpp"
#include "support/workers.hpp"

namespace syncbound::detail {

// Calls `work(state, item)` for each item, where `state` is the thread's own copy of `prototype`.
// `cost` is roughly the count of numbers that an item touches, and keeps a small batch on one
// thread. Each item counts as `packets_per_item` packets in the progress reports.
template <class State, class Work>
void for_each_item(Workers& workers, std::int64_t items, std::int64_t cost, const State& prototype,
                   Work work, std::int64_t packets_per_item = 1) {
  constexpr std::int64_t cost_per_task = 1 << 16;
  const std::int64_t items_per_task = divide_up(cost_per_task, std::max<std::int64_t>(cost, 1));
  std::vector<std::optional<State>> states(workers.count());
  workers.run(divide_up(items, items_per_task), [&](std::int64_t task, int worker) {
    std::optional<State>& slot = states[worker];
    State& state = slot ? *slot : slot.emplace(prototype);
    const std::int64_t end = std::min(items, (task + 1) * items_per_task);
    for (std::int64_t item = task * items_per_task; item < end; ++item) work(state, item);
    workers.advance((end - task * items_per_task) * packets_per_item);
  });
}

// Resizes a vector in steps, because clearing gigabytes takes long enough that a user may want to
// cancel.
template <class T>
void grow(std::vector<T>& values, std::int64_t size, Workers& workers) {
  constexpr std::size_t entries_per_step = std::size_t{1} << 21;
  const auto wanted = static_cast<std::size_t>(size);
  values.reserve(wanted);
  while (values.size() < wanted) {
    values.resize(std::min(wanted, values.size() + entries_per_step));
    workers.poll();
  }
}

}  // namespace syncbound::detail
