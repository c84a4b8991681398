// Judges the peak that `synchronize` has found in a recording, by the score of `find_bursts`.
#pragma once

#include <string>
#include <syncbound/synchronize.hpp>

namespace syncbound::detail {

// Returns a warning if noise could have given the peak, and otherwise an empty string. The samples
// are those of one block, as [antenna][sample].
std::string doubt_about_peak(View<const Complex> samples, View<const Complex> pilots,
                             const Receiver& receiver, const Synchronization& peak);

}  // namespace syncbound::detail
