#include "questions/lowest_point.hpp"

#include <algorithm>

namespace syncbound::detail {
namespace {

// A smaller rise, in nats, may be the noise of the estimates.
constexpr double notable_rise = 0.7;
// The minimum is broad, and is located to within this.
constexpr double lowest_point_resolution_db = 4;

}  // namespace

std::optional<double> find_lowest_point(std::map<double, RoughEstimate> tried, double log_target,
                                        const std::function<RoughEstimate(double)>& estimate) {
  const auto lower = [](const auto& a, const auto& b) {
    return a.second.log_value < b.second.log_value;
  };
  for (;;) {
    const auto lowest = std::min_element(tried.begin(), tried.end(), lower);
    const auto [snr_db, rough] = *lowest;
    if (rough.log_value > tried.rbegin()->second.log_value - notable_rise) return std::nullopt;
    const double gap_below = lowest == tried.begin() ? 2 * lowest_point_resolution_db
                                                     : snr_db - std::prev(lowest)->first;
    const double gap_above = std::next(lowest)->first - snr_db;
    if (rough.log_value < log_target ||
        std::max(gap_below, gap_above) <= lowest_point_resolution_db)
      return snr_db;
    const double next_db = snr_db + (gap_above > gap_below ? gap_above : -gap_below) / 2;
    tried[next_db] = estimate(next_db);
  }
}

}  // namespace syncbound::detail
