// The checks that only some public functions need, such as those that take no Link. The checks
// of a link are behind the public function `validate`, in link_checks.cpp.
#pragma once

#include <string>
#include <syncbound/synchronize.hpp>

#include "support/limits.hpp"

namespace syncbound::detail {

// Checks pilots whose amplitude matters, unlike those of a link, which are normalised.
void check_sent_pilots(View<const Complex> pilots);

// Checks the receiver's fields. GridSize::check then limits the cost of its search.
void check_receiver(int pilots, const Receiver& receiver);

// Refuses samples that are too slow for a wide range of carrier frequency offsets.
void check_sampled_band(const Receiver& receiver);

// Refuses a pilot window of too many samples.
void check_window(int samples, std::int64_t most = limit::window);

// The first refuses OFDM, and the second a moving channel and a tracker too. The message ends in
// `purpose`.
void check_not_ofdm(const Link& link, const std::string& purpose);
void check_still(const Link& link, const std::string& purpose);

}  // namespace syncbound::detail
