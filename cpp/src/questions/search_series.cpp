#include "questions/search_series.hpp"

#include <algorithm>

namespace syncbound::detail {
namespace {

// A double holds every packet count up to this one exactly.
constexpr double most_reported_packets = 1e15;

// The shares are only guesses, so a search may use this many times its share of the remaining time.
constexpr double time_share_allowance = 1.5;

// A time limit must be positive. A search with this little time still returns its first guess.
constexpr double least_search_seconds = 1e-9;

}  // namespace

void SearchSeries::prepare_next(double share, BoundOptions& options) {
  if (report_) options.progress = next_progress(share);
  if (time_limit_) options.time_limit = next_time_limit(share);
  shares_done_ += share;
  shares_left_ -= share;
}

std::function<bool(const Progress&)> SearchSeries::next_progress(double share) {
  return [this, share, start = shares_done_, earlier = last_report_.done](const Progress& part) {
    const auto real = [](std::int64_t count) { return static_cast<double>(count); };
    const std::int64_t done = earlier + part.done;
    const double fraction = start + share * real(part.done) / real(part.expected);
    double total = fraction > 0 ? real(done) / fraction : real(part.expected) / share;
    // The reported fraction must never fall.
    if (last_report_.done > 0)
      total = std::min(total, real(done) * real(last_report_.expected) / real(last_report_.done));
    total = std::clamp(total, 1.0, most_reported_packets);
    last_report_ = {done, std::max(done, static_cast<std::int64_t>(total))};
    return report_(last_report_);
  };
}

double SearchSeries::next_time_limit(double share) const {
  const std::chrono::duration<double> used = std::chrono::steady_clock::now() - start_;
  const double part = std::min(time_share_allowance * (share / std::max(shares_left_, share)), 1.0);
  return std::max((*time_limit_ - used.count()) * part, least_search_seconds);
}

}  // namespace syncbound::detail
