// The detection threshold of a link, computed within a call that can be cancelled.
#pragma once

#include <array>
#include <syncbound/link.hpp>
#include <tuple>
#include <vector>

#include "support/workers.hpp"

namespace syncbound::detail {

// Returns 0 for a link that has no detector.
double threshold_of(const Link& link, Workers& workers);

// A cache of the thresholds of one question's links, as a search over pilot counts returns to each
// link several times. The links may differ only in their pilots and in which impairments they have.
class Thresholds {
 public:
  double of(const Link& link, Workers& workers);

 private:
  // The pilots, the ranges of delay and frequency offset that are searched, the mode, and the
  // channel's motion if the metric allows for it.
  using Key = std::tuple<std::vector<Complex>, double, double, Sync, std::array<double, 3>>;
  std::vector<std::pair<Key, double>> known_;
};

}  // namespace syncbound::detail
