// The level that the searches' maxima, summed over a packet, pass in noise with a given
// probability.
#pragma once

#include <syncbound/link.hpp>

#include "support/workers.hpp"

namespace syncbound::detail {

// `link` has one block and no data in its window, and searches more than one delay or offset. Each
// of the packet's `groups` is `terms` of its windows.
double sampled_threshold(const Link& link, int terms, int groups, Workers& workers);

}  // namespace syncbound::detail
