// The running sums of an average over independent units.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "support/numeric.hpp"

namespace syncbound::detail {

// Sums of a unit's terms.
struct UnitSums {
  std::int64_t index;
  double packets;    // what its total is divided by
  double evaluated;  // the packets that it took
  double total = 0;
  double slipped = 0;  // with a slip
  double missed = 0;   // that the synchronizer missed
  double quick = 0;    // by the quick scores alone
  double unusual = 0;  // the same, outside the UsualFailures
  int batches = 0;     // so far
};

// Terms are relative to a rough estimate, so they are near 1 and nothing cancels or underflows.
class RunningSums {
 public:
  void add(const UnitSums& unit) {
    const double excess = unit.total - unit.packets;
    *this += RunningSums({1, unit.packets, unit.total, unit.slipped, unit.missed, unit.quick,
                          unit.unusual, unit.evaluated, square(unit.packets), unit.packets * excess,
                          square(excess), square(square(unit.packets)),
                          square(unit.packets) * unit.packets * excess,
                          square(unit.packets * excess), unit.packets * excess * square(excess),
                          square(square(excess)), square(unit.total)});
    largest_ = std::max(largest_, {unit.total, unit.index});
  }

  RunningSums() = default;
  RunningSums& operator+=(const RunningSums& other) {
    for (std::size_t k = 0; k < sums_.size(); ++k) sums_[k] += other.sums_[k];
    largest_ = std::max(largest_, other.largest_);
    return *this;
  }

  [[nodiscard]] double units() const { return sums_[unit_count]; }
  [[nodiscard]] std::int64_t largest_unit() const { return largest_.second; }
  [[nodiscard]] double largest_term() const { return largest_.first; }
  void forget_largest() { largest_ = {}; }
  [[nodiscard]] double packets() const { return sums_[packet_count]; }
  [[nodiscard]] double evaluated() const { return sums_[evaluated_count]; }
  [[nodiscard]] double mean() const { return mean_of(total); }
  [[nodiscard]] double slipped_mean() const { return mean_of(slip_total); }
  [[nodiscard]] double missed_mean() const { return mean_of(miss_total); }
  [[nodiscard]] double quick_mean() const { return mean_of(quick_total); }
  [[nodiscard]] double unusual_mean() const { return mean_of(unusual_total); }

  // Of the mean.
  [[nodiscard]] double error() const {
    return units() < 2 ? infinity : std::sqrt(scatter() * units() / (units() - 1)) / packets();
  }

  // As many units of one size as would give as good an error bar.
  [[nodiscard]] double equal_units() const { return square(packets()) / sums_[packets_2]; }

  // How many units the sum effectively rests on.
  [[nodiscard]] double effective_units() const {
    return sums_[squares] > 0 ? square(sums_[total]) / sums_[squares] : 0;
  }

  // The error, raised by twice its own standard error, which a few large terms make large.
  [[nodiscard]] double cautious_error() const {
    const double shift = mean() - 1;
    const double fourth =
        sums_[excess_4] -
        shift * (4 * sums_[packets_excess_3] -
                 shift * (6 * sums_[packets_2_excess_2] -
                          shift * (4 * sums_[packets_3_excess] - shift * sums_[packets_4])));
    const double wobble = scatter() > 0 ? std::clamp(fourth / square(scatter()), 0.0, 1.0) : 0;
    return error() * (1 + std::sqrt(is_nan(wobble) ? 1 : wobble));
  }

 private:
  enum Sum : std::uint8_t {
    unit_count,
    packet_count,
    total,
    slip_total,
    miss_total,
    quick_total,
    unusual_total,
    evaluated_count,
    packets_2,
    packets_excess,
    excess_2,
    packets_4,
    packets_3_excess,
    packets_2_excess_2,
    packets_excess_3,
    excess_4,
    squares,
    sum_count
  };

  explicit RunningSums(const std::array<double, sum_count>& sums) : sums_(sums) {}

  [[nodiscard]] double mean_of(Sum part) const {
    return packets() > 0 ? sums_[part] / packets() : 0;
  }

  // The sum over the units of (sum - packets * mean)^2.
  [[nodiscard]] double scatter() const {
    constexpr double far_below_scale = 0.01;  // There, it is the sums about 1 that would cancel.
    const double shift = mean() - 1;
    if (mean() < far_below_scale)
      return std::max(sums_[squares] - square(sums_[total]) / units(), 0.0);
    return std::max(
        sums_[excess_2] - 2 * shift * sums_[packets_excess] + shift * shift * sums_[packets_2],
        0.0);
  }

  std::array<double, sum_count> sums_{};
  std::pair<double, std::int64_t> largest_;  // a unit's total, and its index
};

}  // namespace syncbound::detail
