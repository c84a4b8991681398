// What each bound can be asked, and of which link.
#pragma once

#include <syncbound/error_probability.hpp>

namespace syncbound::detail {

bool has_converse(const Link& link);

// Refuses what has no meaning for the options' bound, and names the nearest that has one.
void check_bound(const Link& link, const BoundOptions& options);

// The link that the bound is about. For an ideal one, nothing is estimated and there are no pilots.
Link subject_of(const Link& link, Bound bound);

}  // namespace syncbound::detail
