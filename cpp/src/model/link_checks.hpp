// The checks of a receiver and its pilots, for the public functions that take no Link. The checks
// of a link are behind the public function `validate`, in link_checks.cpp.
#pragma once

#include <syncbound/synchronize.hpp>

namespace syncbound::detail {

// Checks pilots whose amplitude matters, unlike those of a link, which are normalised.
void check_sent_pilots(View<const Complex> pilots);

// Checks the receiver's fields. GridSize::check then limits the cost of its search.
void check_receiver(int pilots, const Receiver& receiver);

// Refuses a pilot window of too many samples.
void check_window(int samples);

}  // namespace syncbound::detail
