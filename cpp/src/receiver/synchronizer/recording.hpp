// Delay ranges too long for one estimator's memory, searched in pieces.
#pragma once

#include <syncbound/synchronize.hpp>

namespace syncbound::detail {

// The receiver for one piece. Its `max_delay` is the given one if there is no need for pieces.
// It checks both arguments.
Receiver piece_receiver(View<const Complex> pilots, const Receiver& receiver);

// As `synchronize`, for a receiver that needs pieces.
Synchronization search_in_pieces(View<const Complex> samples, View<const Complex> pilots,
                                 const Receiver& receiver, const RunOptions& options);

}  // namespace syncbound::detail
