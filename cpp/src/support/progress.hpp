// Counts the packets that a call has evaluated, and predicts the total for its progress reports.
#pragma once

#include <atomic>
#include <cstdint>
#include <syncbound/run.hpp>

namespace syncbound::detail {

// Any thread may call `advance`. The other methods are for the calling thread only. A wrong
// prediction can stall the reported fraction, but never lowers it.
class ProgressMeter {
 public:
  void advance(std::int64_t packets) { done_.fetch_add(packets, std::memory_order_relaxed); }

  // Starts a phase that is about `share` of the remaining work, which is at least `least_packets`.
  // A call that plans no phases is one phase.
  void plan(double least_packets, double share);

  // Sets the number of packets that remain in the current phase, once that number is known.
  void expect(std::int64_t more_packets) { phase_end_ = done_ + more_packets; }

  Progress next_report();

 private:
  // These three count packets from the start of the call.
  std::atomic<std::int64_t> done_{0};
  std::int64_t phase_start_ = 0;
  std::int64_t phase_end_ = 0;

  double least_packets_ = 0;
  double share_ = 1;
  Progress reported_{0, 1};
};

}  // namespace syncbound::detail
