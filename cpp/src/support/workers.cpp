#include "support/workers.hpp"

#include <algorithm>
#include <system_error>

#include "support/check.hpp"

#ifdef __linux__
#include <sched.h>
#endif

namespace syncbound::detail {
namespace {

constexpr std::chrono::milliseconds report_period{50};
// The working memory of all threads together, in bytes.
constexpr std::size_t memory_budget = std::size_t{1} << 30;
// Tuning may use this share of a time limit. The rest is kept for a value with an error bar.
constexpr double tuning_share_of_time = 0.5;

int available_cores() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof(allowed), &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

}  // namespace

Workers::Workers(const RunOptions& options)
    : progress_callback_(options.progress), count_(options.threads) {
  check_count("threads", count_, 0, limit::threads);
  if (count_ == 0) count_ = available_cores();
}

Workers::~Workers() {
  {
    const std::scoped_lock lock(mutex_);
    closing_ = true;
  }
  started_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

void Workers::run(std::int64_t tasks, const Task& task, std::size_t bytes_per_thread) {
  const auto affordable = static_cast<std::int64_t>(memory_budget / (bytes_per_thread + 1));
  const auto wanted = static_cast<int>(std::min({std::int64_t{count_}, tasks, affordable}));
  start_threads(wanted);
  {
    const std::scoped_lock lock(mutex_);
    task_ = &task;
    tasks_ = tasks;
    admitted_ = wanted;
    next_task_ = 0;
  }
  if (wanted > 1) started_.notify_all();
  run_tasks(0);
  wait_for_threads();
}

// `wanted` includes the calling thread.
void Workers::start_threads(int wanted) {
  try {
    while (static_cast<int>(threads_.size()) + 1 < wanted) {
      threads_.emplace_back(
          [this, worker = static_cast<int>(threads_.size()) + 1] { thread_main(worker); });
    }
  } catch (const std::system_error&) {
    // The system has no more threads to give, so the call goes on with those that it has.
    count_ = static_cast<int>(threads_.size()) + 1;
  }
}

// Only the calling thread reports progress, so it keeps polling while the others finish.
void Workers::wait_for_threads() {
  std::unique_lock lock(mutex_);
  admitted_ = 0;
  while (!finished_.wait_for(lock, report_period, [this] { return busy_ == 0; })) {
    lock.unlock();
    try {
      poll();
    } catch (...) {
      stop_on_exception();
    }
    lock.lock();
  }
  if (error_) std::rethrow_exception(error_);
}

void Workers::poll() {
  if (has_used(1)) throw OutOfTime();
  if (stopped_.load(std::memory_order_relaxed)) throw Cancelled();
  if (!progress_callback_ || std::this_thread::get_id() != caller_) return;
  const auto now = Clock::now();
  if (now - last_report_ < report_period) return;
  last_report_ = now;
  const Progress progress = meter_.next_report();
  const FloatMode callers_mode(float_mode_.saved());
  if (!progress_callback_(progress)) throw Cancelled();
}

bool Workers::has_used(double share_of_limit) {
  if (!time_limit_) return false;
  const std::chrono::duration<double> used = Clock::now() - start_;
  if (used.count() < share_of_limit * *time_limit_) return false;
  cut_short_ = true;
  return true;
}

bool Workers::late() { return !unhurried_ && has_used(tuning_share_of_time); }

void Workers::thread_main(int worker) {
  std::unique_lock lock(mutex_);
  for (;;) {
    started_.wait(lock, [&] { return closing_ || (worker < admitted_ && next_task_ < tasks_); });
    if (closing_) return;
    ++busy_;
    lock.unlock();
    run_tasks(worker);
    lock.lock();
    if (--busy_ == 0) finished_.notify_one();
  }
}

void Workers::run_tasks(int worker) {
  try {
    for (std::int64_t index = next_task_++; index < tasks_; index = next_task_++) {
      poll();
      (*task_)(index, worker);
    }
  } catch (...) {
    stop_on_exception();
  }
}

// Records the exception that is being handled, if it is the first, and stops the other threads.
void Workers::stop_on_exception() {
  const std::scoped_lock lock(mutex_);
  if (!error_) error_ = std::current_exception();
  next_task_ = tasks_;
  stopped_ = true;
}

}  // namespace syncbound::detail
