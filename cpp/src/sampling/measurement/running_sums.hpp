// The running sums from which a measurement gets its mean and its error bar. A replicate is a set
// of packets that is independent of all other replicates, although its own packets may be
// dependent.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "support/numeric.hpp"

namespace syncbound::detail {

// The sums of the terms in one replicate.
struct ReplicateSums {
  std::int64_t index;
  double packets;    // the nominal packet count, by which `total` is divided
  double evaluated;  // the packets that were actually evaluated
  double total = 0;
  double slipped = 0;  // the part of `total` from packets with a timing slip
  double missed = 0;   // the part of `total` from missed detections
  double quick = 0;    // the total according to the quick scores alone
  double unusual = 0;  // the part of `quick` that lies outside the TypicalFailures
  int batches = 0;     // the batches that have been added so far
};

// Terms are divided by a rough estimate of the value, so their mean is near 1. The moments are
// taken about 1, and so they neither cancel nor underflow.
class RunningSums {
 public:
  void add(const ReplicateSums& replicate) {
    replicates_ += 1;
    packets_ += replicate.packets;
    evaluated_ += replicate.evaluated;
    total_ += replicate.total;
    slipped_ += replicate.slipped;
    missed_ += replicate.missed;
    quick_ += replicate.quick;
    unusual_ += replicate.unusual;
    squared_totals_ += square(replicate.total);
    largest_ = std::max(largest_, {replicate.total, replicate.index});

    const double n = replicate.packets;
    const double d = replicate.total - n;
    second_moments_[0] += square(n);
    second_moments_[1] += n * d;
    second_moments_[2] += square(d);
    fourth_moments_[0] += square(square(n));
    fourth_moments_[1] += square(n) * n * d;
    fourth_moments_[2] += square(n * d);
    fourth_moments_[3] += n * d * square(d);
    fourth_moments_[4] += square(square(d));
  }

  [[nodiscard]] double replicates() const { return replicates_; }
  [[nodiscard]] double packets() const { return packets_; }
  [[nodiscard]] double evaluated() const { return evaluated_; }

  [[nodiscard]] double mean() const { return per_packet(total_); }
  [[nodiscard]] double slipped_mean() const { return per_packet(slipped_); }
  [[nodiscard]] double missed_mean() const { return per_packet(missed_); }
  [[nodiscard]] double quick_mean() const { return per_packet(quick_); }
  [[nodiscard]] double unusual_mean() const { return per_packet(unusual_); }

  [[nodiscard]] double largest_total() const { return largest_.first; }
  [[nodiscard]] std::int64_t largest_replicate() const { return largest_.second; }
  void forget_largest() { largest_ = {}; }

  // The standard error of the mean.
  [[nodiscard]] double error() const {
    if (replicates_ < 2) return infinity;
    return std::sqrt(squared_residuals() * replicates_ / (replicates_ - 1)) / packets_;
  }

  // The standard error plus twice its own uncertainty. A few large terms make that uncertainty
  // large.
  [[nodiscard]] double cautious_error() const {
    const double squares = squared_residuals();
    const double concentration =
        squares > 0 ? std::clamp(fourth_power_residuals() / square(squares), 0.0, 1.0) : 0;
    return error() * (1 + std::sqrt(is_nan(concentration) ? 1 : concentration));
  }

  // The number of equally large replicates that would give an equally reliable error bar.
  [[nodiscard]] double equal_replicates() const { return square(packets_) / second_moments_[0]; }

  // The effective sample size, in replicates.
  [[nodiscard]] double effective_replicates() const {
    return squared_totals_ > 0 ? square(total_) / squared_totals_ : 0;
  }

 private:
  [[nodiscard]] double per_packet(double sum) const { return packets_ > 0 ? sum / packets_ : 0; }

  // A replicate's residual is total - packets * mean. These two sum its powers over the replicates.
  [[nodiscard]] double squared_residuals() const {
    // If the mean is far below 1, the moments about 1 would cancel, so those about 0 are used.
    constexpr double far_below_scale = 0.01;
    if (mean() < far_below_scale)
      return std::max(squared_totals_ - square(total_) / replicates_, 0.0);
    const double shift = mean() - 1;
    const auto& m = second_moments_;
    return std::max(m[2] - 2 * shift * m[1] + shift * shift * m[0], 0.0);
  }
  [[nodiscard]] double fourth_power_residuals() const {
    const double shift = mean() - 1;
    const auto& m = fourth_moments_;
    return m[4] - shift * (4 * m[3] - shift * (6 * m[2] - shift * (4 * m[1] - shift * m[0])));
  }

  double replicates_ = 0;
  double packets_ = 0;
  double evaluated_ = 0;
  double total_ = 0;
  double slipped_ = 0;
  double missed_ = 0;
  double quick_ = 0;
  double unusual_ = 0;
  double squared_totals_ = 0;
  std::pair<double, std::int64_t> largest_;  // the largest total, and the index of its replicate

  // Let n be a replicate's packets, and d its total minus n. Entry k of these arrays is the sum of
  // n^(2 - k) d^k, and of n^(4 - k) d^k.
  std::array<double, 3> second_moments_{};
  std::array<double, 5> fourth_moments_{};
};

}  // namespace syncbound::detail
