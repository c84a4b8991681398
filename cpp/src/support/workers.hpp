// The threads of one call into the library, with its cancellation, time limit and progress reports.
//
// The threads end with the call, so a fork between calls is safe. Each task writes to its own slot,
// which keeps results independent of the number of threads. While a Workers object exists, the
// calling thread also computes in standard floating point.
#pragma once

#include <algorithm>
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
#include "support/progress.hpp"

namespace syncbound::detail {

// Thrown at the time limit. This exception never leaves the library: each question catches it, and
// answers with the results that it has so far.
struct OutOfTime : std::exception {};

class Workers {
 public:
  // `worker` is the number of the thread that runs the task. The calling thread is worker 0.
  using Task = std::function<void(std::int64_t index, int worker)>;

  explicit Workers(const RunOptions& options);
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;
  ~Workers();

  [[nodiscard]] int count() const { return count_; }

  // From now on, at most so many threads take part in a run, and at least one.
  void limit_threads(int most) { count_ = std::clamp(most, 1, count_); }

  // Runs the tasks from 0 to `tasks` - 1, and rethrows the first exception. Fewer threads take part
  // if their working memory would add up to too much.
  void run(std::int64_t tasks, const Task& task, std::size_t bytes_per_thread = 0);

  // Long tasks call this regularly, from any thread. It reports progress when a report is due, and
  // throws once the work has been cancelled.
  void poll();

  // Once the call has run for this long, `poll` and `run` throw OutOfTime.
  void limit_time(double seconds) { time_limit_ = seconds; }
  // Returns whether so much of the time limit is used that tuning must give way to measuring.
  bool late();
  // While one of these exists, `late` is false. It is for tuning that no measurement follows.
  class Unhurried {
   public:
    explicit Unhurried(Workers& workers) : workers_(workers) { workers_.unhurried_ = true; }
    Unhurried(const Unhurried&) = delete;
    Unhurried& operator=(const Unhurried&) = delete;
    ~Unhurried() { workers_.unhurried_ = false; }

   private:
    Workers& workers_;
  };
  // Returns whether OutOfTime was thrown, or `late` returned true.
  [[nodiscard]] bool cut_short() const { return cut_short_; }

  // ProgressMeter explains these three.
  void advance(std::int64_t packets) { meter_.advance(packets); }
  void plan(double least_packets, double share) { meter_.plan(least_packets, share); }
  void expect(std::int64_t more_packets) { meter_.expect(more_packets); }

 private:
  using Clock = std::chrono::steady_clock;

  bool has_used(double share_of_limit);
  void start_threads(int wanted);
  void wait_for_threads();
  void thread_main(int worker);
  void run_tasks(int worker);
  void stop_on_exception();

  FloatMode float_mode_{FE_DFL_ENV};
  std::function<bool(const Progress&)> progress_callback_;
  int count_;
  std::thread::id caller_ = std::this_thread::get_id();
  Clock::time_point start_ = Clock::now();
  Clock::time_point last_report_ = start_;
  std::optional<double> time_limit_;  // seconds
  bool unhurried_ = false;
  std::atomic<bool> cut_short_{false};
  ProgressMeter meter_;

  std::vector<std::thread> threads_;
  std::mutex mutex_;
  std::condition_variable started_;
  std::condition_variable finished_;
  const Task* task_ = nullptr;
  std::int64_t tasks_ = 0;
  int admitted_ = 0;  // Workers whose number is below this may join the current run.
  int busy_ = 0;      // The threads, other than the caller, that are running tasks.
  bool closing_ = false;
  std::exception_ptr error_;
  std::atomic<std::int64_t> next_task_{0};
  std::atomic<bool> stopped_{false};
};

}  // namespace syncbound::detail
