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
constexpr std::size_t memory_budget = std::size_t{1} << 30;
constexpr double most_expected = 1e15;      // packets; a double still holds each count exactly
constexpr double part_for_preparing = 0.5;  // of a time limit; the rest buys an error bar

int available_cores() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof(allowed), &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

}  // namespace

Workers::Workers(const RunOptions& options) : progress_(options.progress), count_(options.threads) {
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

void Workers::run(std::int64_t tasks, const Task& task, std::size_t bytes_each) {
  const auto affordable = static_cast<std::int64_t>(memory_budget / (bytes_each + 1));
  const auto seats = static_cast<int>(std::min({std::int64_t{count_}, tasks, affordable}));
  try {
    while (static_cast<int>(threads_.size()) + 1 < seats) {
      threads_.emplace_back(
          [this, worker = static_cast<int>(threads_.size()) + 1] { serve(worker); });
    }
  } catch (const std::system_error&) {
    count_ = static_cast<int>(threads_.size()) + 1;  // The system has no more: use those there are.
  }
  {
    const std::scoped_lock lock(mutex_);
    task_ = &task;
    tasks_ = tasks;
    seats_ = seats;
    next_ = 0;
  }
  if (seats > 1) started_.notify_all();
  drain(0);

  std::unique_lock lock(mutex_);
  seats_ = 0;
  while (!finished_.wait_for(lock, report_period, [this] { return busy_ == 0; })) {
    lock.unlock();
    try {
      poll();
    } catch (...) {
      fail();
    }
    lock.lock();
  }
  if (error_) std::rethrow_exception(error_);
}

void Workers::poll() {
  if (has_used(1)) throw OutOfTime();
  if (stopped_.load(std::memory_order_relaxed)) throw Cancelled();
  if (!progress_ || std::this_thread::get_id() != caller_) return;
  const auto now = std::chrono::steady_clock::now();
  if (now - last_report_ < report_period) return;
  last_report_ = now;
  const Progress progress = next_report();
  const FloatMode callers(float_mode_.before());
  if (!progress_(progress)) throw Cancelled();
}

bool Workers::has_used(double part_of_limit) {
  if (!limit_) return false;
  const std::chrono::duration<double> used = std::chrono::steady_clock::now() - start_;
  if (used.count() < part_of_limit * *limit_) return false;
  cut_short_ = true;
  return true;
}

bool Workers::late() { return has_used(part_for_preparing); }

void Workers::plan(double least_packets, double share) {
  phase_start_ = expected_ = done_;
  least_packets_ = least_packets;
  share_ = share;
}

Progress Workers::next_report() {
  const auto real = [](std::int64_t count) { return static_cast<double>(count); };
  const std::int64_t done = done_;
  const double phase = real(std::max(done, expected_) - phase_start_);
  double total = real(phase_start_) + std::max({least_packets_, phase / share_, 1.0});
  if (reported_.done > 0) {
    total = std::min(total, real(done) * real(reported_.expected) / real(reported_.done));
  }
  total = std::min(total, most_expected);
  return reported_ = {done, std::max(done, static_cast<std::int64_t>(total))};
}

void Workers::serve(int worker) {
  std::unique_lock lock(mutex_);
  for (;;) {
    started_.wait(lock, [&] { return closing_ || (worker < seats_ && next_ < tasks_); });
    if (closing_) return;
    ++busy_;
    lock.unlock();
    drain(worker);
    lock.lock();
    if (--busy_ == 0) finished_.notify_one();
  }
}

void Workers::drain(int worker) {
  try {
    for (std::int64_t index = next_++; index < tasks_; index = next_++) {
      poll();
      (*task_)(index, worker);
    }
  } catch (...) {
    fail();
  }
}

void Workers::fail() {
  const std::scoped_lock lock(mutex_);
  if (!error_) error_ = std::current_exception();
  next_ = tasks_;
  stopped_ = true;
}

}  // namespace syncbound::detail
