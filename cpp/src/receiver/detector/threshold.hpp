// The detector's threshold, within a call that can be cancelled.
#pragma once

#include <syncbound/link.hpp>
#include <tuple>
#include <vector>

#include "support/workers.hpp"

namespace syncbound::detail {

// It is 0 for a link that has no detector.
double threshold_of(const Link& link, Workers& workers);

// Those of one question's links, as a search over pilot counts comes back to each of them. The
// links may differ only in their pilots and in the impairments that they have.
class Thresholds {
 public:
  double of(const Link& link, Workers& workers);

 private:
  using Key = std::tuple<std::vector<Complex>, double, double, Sync>;
  std::vector<std::pair<Key, double>> known_;
};

}  // namespace syncbound::detail
