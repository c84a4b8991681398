#include "receiver/bursts/suppression.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>

#include "model/symbols.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

// Bursts that follow each other without a gap must not seem to overlap.
constexpr double timing_tolerance = 0.5;

// Outside its band, a burst leaves images that are at least this much weaker. The rectangle's are
// the sidelobes of its spectrum, and others come from the radio, as with an imbalance of I and Q.
constexpr double rectangle_image_db = 10;
constexpr double band_limited_image_db = 25;
constexpr double rectangle_band = 2;  // between its first nulls

// A burst is clearly stronger than another if it has this many times the power, or if their SNRs
// are this many standard errors apart.
constexpr double clear_power_ratio = 2;
constexpr double clear_snr_errors = 3;

void sort_by_time(std::vector<Burst>& bursts) {
  std::sort(bursts.begin(), bursts.end(), [](const Burst& a, const Burst& b) {
    return std::tie(a.time, a.frequency, a.score) < std::tie(b.time, b.frequency, b.score);
  });
}

bool share_a_band(const Burst& a, const Burst& b, PulseShape pulse) {
  return std::abs(a.frequency - b.frequency) <
         (pulse.band_limited() ? 2 * pulse.bandwidth() : rectangle_band);
}

bool may_be_image(const Burst& weak, const Burst& strong, PulseShape pulse) {
  const double db = pulse.band_limited() ? band_limited_image_db : rectangle_image_db;
  return from_db(db) * total_energy(weak.gain) < total_energy(strong.gain);
}

// Returns whether `test` holds for the index of another burst within `reach` of burst `index`.
template <class Test>
bool any_near(const std::vector<Burst>& bursts, int index, double reach, Test test) {
  for (const int step : {-1, 1}) {
    for (int other = index + step; other >= 0 && other < length(bursts) &&
                                   std::abs(bursts[other].time - bursts[index].time) < reach;
         other += step) {
      if (test(other)) return true;
    }
  }
  return false;
}

void keep_only(std::vector<Burst>& bursts, const std::vector<bool>& kept) {
  std::vector<Burst> remaining;
  for (int k = 0; k < length(bursts); ++k) {
    if (kept[k]) remaining.push_back(std::move(bursts[k]));
  }
  bursts = std::move(remaining);
}

}  // namespace

void drop_overlapping(std::vector<Burst>& bursts, const BurstFormat& format) {
  sort_by_time(bursts);
  std::vector<int> order(bursts.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](int a, int b) { return bursts[a].score > bursts[b].score; });
  std::vector<bool> kept(bursts.size());
  for (const int index : order) {
    const Burst& burst = bursts[index];
    kept[index] = !any_near(bursts, index, format.span() + 1 - timing_tolerance, [&](int other) {
      return may_be_image(burst, bursts[other], format.pulse) ||
             (kept[other] && share_a_band(burst, bursts[other], format.pulse));
    });
  }
  keep_only(bursts, kept);
}

void drop_within_data(std::vector<Burst>& bursts, const BurstFormat& format, int length) {
  // Real noise gives each estimate a relative variance of 2 over its dimensions.
  const double snr_error_db =
      10 / std::log(10) * std::sqrt(4.0 / (detail::length(format.pilots) - 2));
  const auto explains = [&](const Burst& outer, const Burst& inner) {
    const double first = inner.time - outer.time + format.first_index;
    if (first > length - timing_tolerance || first + format.span() + 1 < timing_tolerance)
      return false;
    if (may_be_image(inner, outer, format.pulse)) return true;
    return share_a_band(inner, outer, format.pulse) &&
           total_energy(inner.gain) < clear_power_ratio * total_energy(outer.gain) &&
           inner.snr_db < outer.snr_db + clear_snr_errors * snr_error_db;
  };
  // A find in the data of an earlier burst is dropped before it can hide a later burst.
  std::vector<bool> kept(bursts.size());
  for (int index = 0; index < detail::length(bursts); ++index) {
    const Burst& later = bursts[index];
    kept[index] = !any_near(bursts, index, length, [&](int other) {
      const Burst& earlier = bursts[other];
      return kept[other] && explains(earlier, later) &&
             !(explains(later, earlier) && later.score > earlier.score);
    });
    for (int other = index - 1;
         kept[index] && other >= 0 && later.time - bursts[other].time < length; --other)
      kept[other] = kept[other] && !explains(later, bursts[other]);
  }
  keep_only(bursts, kept);
}

}  // namespace syncbound::detail
