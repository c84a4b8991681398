#include "support/progress.hpp"

#include <algorithm>

namespace syncbound::detail {

void ProgressMeter::plan(double least_packets, double share) {
  phase_start_ = phase_end_ = done_;
  least_packets_ = least_packets;
  share_ = share;
}

Progress ProgressMeter::next_report() {
  constexpr double max_total = 1e15;  // A double holds every count up to this exactly.
  const auto real = [](std::int64_t count) { return static_cast<double>(count); };
  const std::int64_t done = done_;
  const double phase = real(std::max(done, phase_end_) - phase_start_);
  double total = real(phase_start_) + std::max({least_packets_, phase / share_, 1.0});
  if (reported_.done > 0) {  // The fraction done / total must not fall.
    total = std::min(total, real(done) * real(reported_.expected) / real(reported_.done));
  }
  total = std::min(total, max_total);
  return reported_ = {done, std::max(done, static_cast<std::int64_t>(total))};
}

}  // namespace syncbound::detail
