// The detection threshold on a TrackingMetric.
#pragma once

#include <syncbound/link.hpp>

#include "support/workers.hpp"

namespace syncbound::detail {

// Returns the level that the link's metric exceeds in noise alone with the probability
// `link.false_alarm`.
double tracking_threshold(const Link& link, Workers& workers);

}  // namespace syncbound::detail
