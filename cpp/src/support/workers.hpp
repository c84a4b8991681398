// The threads of one call into the library. They end with the call, so a fork between calls is
// safe. Tasks write to their own slots, which keeps results independent of the thread count.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <exception>
#include <functional>
#include <mutex>
#include <syncbound/run.hpp>
#include <thread>
#include <vector>

namespace syncbound::detail {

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

  void advance(std::int64_t packets) { done_.fetch_add(packets, std::memory_order_relaxed); }
  void expect(std::int64_t more_packets) { expected_ = done_ + more_packets; }

 private:
  void serve(int worker);
  void drain(int worker);
  void fail();

  std::function<bool(const Progress&)> progress_;
  int count_;
  std::thread::id caller_ = std::this_thread::get_id();
  std::chrono::steady_clock::time_point last_report_ = std::chrono::steady_clock::now();
  std::int64_t expected_ = 0;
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
