// The threads of one call into the library. They end with the call, so a fork between calls is
// safe. Tasks write to their own slots, which keeps results independent of the thread count.
// While they live, the calling thread too computes in standard floating point.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <exception>
#include <functional>
#include <mutex>
#include <optional>
#include <syncbound/run.hpp>
#include <thread>
#include <vector>

#include "support/float_mode.hpp"

namespace syncbound::detail {

// It never leaves the library: each question catches it, and answers with what it has.
struct OutOfTime : std::exception {};

class Workers {
 public:
  using Task = std::function<void(std::int64_t index, int worker)>;

  explicit Workers(const RunOptions& options);
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;
  ~Workers();

  [[nodiscard]] int count() const { return count_; }

  // Runs tasks 0 to `tasks` - 1 and rethrows the first exception. Fewer threads take part if
  // their working memory, `bytes_each`, would add up to too much.
  void run(std::int64_t tasks, const Task& task, std::size_t bytes_each = 0);

  // For long tasks, from any thread: reports progress when it is due, and throws once the work
  // has been cancelled.
  void poll();

  // From the limit on, `poll` and `run` throw OutOfTime. Before that, the call is `late` once
  // preparing must give way to measuring. Either marks it as cut short.
  void limit_time(double seconds) { limit_ = seconds; }
  bool late();
  [[nodiscard]] bool cut_short() const { return cut_short_; }

  void advance(std::int64_t packets) { done_.fetch_add(packets, std::memory_order_relaxed); }

  // These two guess the whole call's packets, on the calling thread. A wrong guess can hold the
  // reported fraction up, but never takes it back.
  // A phase of the call starts. It is about `share` of what is left, which is `least_packets` or
  // more. Without this, the call is one phase.
  void plan(double least_packets, double share);
  // What the current phase has left, once that is known.
  void expect(std::int64_t more_packets) { expected_ = done_ + more_packets; }

 private:
  bool has_used(double part_of_limit);
  void serve(int worker);
  void drain(int worker);
  void fail();
  Progress next_report();

  FloatMode float_mode_{FE_DFL_ENV};
  std::function<bool(const Progress&)> progress_;
  int count_;
  std::thread::id caller_ = std::this_thread::get_id();
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::chrono::steady_clock::time_point last_report_ = start_;
  std::optional<double> limit_;
  std::atomic<bool> cut_short_{false};
  Progress reported_{0, 1};
  std::int64_t phase_start_ = 0;  // this and the next count from the start of the call
  std::int64_t expected_ = 0;
  double least_packets_ = 0;
  double share_ = 1;
  std::atomic<std::int64_t> done_{0};

  std::vector<std::thread> threads_;
  std::mutex mutex_;
  std::condition_variable started_;
  std::condition_variable finished_;
  const Task* task_ = nullptr;
  std::int64_t tasks_ = 0;
  int seats_ = 0;  // workers below this number may join the current run
  int busy_ = 0;
  bool closing_ = false;
  std::exception_ptr error_;
  std::atomic<std::int64_t> next_{0};
  std::atomic<bool> stopped_{false};
};

}  // namespace syncbound::detail
