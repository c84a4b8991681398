// The rules for which options and links each kind of bound accepts.
#pragma once

#include <syncbound/error_probability.hpp>

namespace syncbound::detail {

// Returns whether the converse can be computed for the link's constellation.
bool has_converse(const Link& link);

// Refuses options that have no meaning for the chosen bound, and names the nearest choice that
// works.
void check_bound(const Link& link, const BoundOptions& options);

// Returns the link on which the bound is evaluated. An ideal bound has an ideal receiver (perfect
// CSI and synchronization) and no pilots. The other bounds use the link as it is.
Link link_for_bound(const Link& link, Bound bound);

}  // namespace syncbound::detail
