// Synchronization in a long recording. A delay range that is too long for the memory or the time of
// one search is searched in pieces.
#pragma once

#include <syncbound/synchronize.hpp>

namespace syncbound::detail {

// Checks both arguments, and returns the receiver that searches one piece. If the whole range fits
// in one piece, its `max_delay` is unchanged.
Receiver piece_receiver(View<const Complex> pilots, const Receiver& receiver);

// Does the work of `synchronize` for a receiver that needs more than one piece.
Synchronization search_in_pieces(View<const Complex> samples, View<const Complex> pilots,
                                 const Receiver& receiver, const RunOptions& options);

}  // namespace syncbound::detail
