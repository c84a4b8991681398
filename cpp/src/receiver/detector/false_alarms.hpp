// The detection threshold of a synchronizer that searches over delays or frequency offsets. The
// detection metric is the sum of each synchronization group's maximum. Its distribution in noise
// has no closed form, so it is simulated.
#pragma once

#include <syncbound/link.hpp>

#include "support/workers.hpp"

namespace syncbound::detail {

// Returns the level that the metric exceeds in noise alone with the probability `link.false_alarm`.
// `link` describes one pilot window, without data, that has more than one hypothesis to search. A
// packet has `groups` synchronization groups of `windows` such windows each.
double sampled_threshold(const Link& link, int windows, int groups, Workers& workers);

}  // namespace syncbound::detail
