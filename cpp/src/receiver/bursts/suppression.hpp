// Drops the finds that another find explains: its sidelobes, its images, and its own data.
#pragma once

#include <vector>

#include "receiver/bursts/burst_format.hpp"

namespace syncbound::detail {

// Both functions leave the bursts in the order of their times.

// Of the bursts whose pilots overlap in time and in frequency, this keeps the best.
void drop_overlapping(std::vector<Burst>& bursts, const BurstFormat& format);

// This drops a burst whose pilots lie within the `length` symbols of another, unless it is clearly
// the stronger.
void drop_within_data(std::vector<Burst>& bursts, const BurstFormat& format, int length);

}  // namespace syncbound::detail
