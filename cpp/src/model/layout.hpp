// Where a block's pilots and data stand, and how they share its energy.
#pragma once

#include <syncbound/synchronize.hpp>
#include <vector>

namespace syncbound::detail {

// Each is increasing, and together they are 0 to blocklength / blocks - 1.
std::vector<int> pilot_indices(const Link& link);
std::vector<int> data_indices(const Link& link);

std::vector<int> pilot_indices(int pilots, const Receiver& receiver);

// The places from the first pilot to the last: 0 for a single one.
int pilot_span(int pilots, const Receiver& receiver);

// The samples from place `origin` to each of the places.
std::vector<int> sample_offsets(std::vector<int> indices, int origin, int upsampling);

// exp(j 2 pi frequency (place - origin)) at each of the places, which increase.
void fill_rotations(const std::vector<int>& indices, double frequency, double origin,
                    Complex* turns);

// A symbol's energy over the block's mean.
double pilot_energy(const Link& link);
double data_energy(const Link& link);

// Places must increase, lie below `room` and be as many as the pilots.
void check_pilot_indices(const std::vector<int>& indices, int pilots, int room);

}  // namespace syncbound::detail
