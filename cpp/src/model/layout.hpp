// The layout of a block: which symbols are pilots and which carry data, how they share the block's
// energy, and what follows from their positions. Symbol indices count from 0 in each block.
#pragma once

#include <syncbound/synchronize.hpp>
#include <vector>

namespace syncbound::detail {

// These return the symbol indices of the pilots and of the data, in increasing order. Together the
// two lists cover the block.
std::vector<int> pilot_indices(const Link& link);
std::vector<int> data_indices(const Link& link);

std::vector<int> pilot_indices(int pilots, const Receiver& receiver);

// Returns the distance in symbols from the first pilot to the last, which is 0 for a single pilot.
int pilot_span(int pilots, const Receiver& receiver);

// The mean and the standard deviation of the pilot positions, in symbols, with each pilot weighted
// by its energy. The spread sets how well the pilots resolve a carrier frequency offset (CFO).
struct PilotMoments {
  double centre;
  double spread;
};

// The pilots must have unit mean power.
PilotMoments pilot_moments(const std::vector<Complex>& pilots, const std::vector<int>& indices);

// Returns the spread of pilots that would fill the span of these indices evenly.
double even_spread(const std::vector<int>& indices);

// Returns where each symbol lies in the pilot window at a delay of 0, in samples. That is the start
// of a rectangular pulse, and the centre of a band-limited pulse.
std::vector<int> positions_in_window(std::vector<int> indices, const Receiver& receiver);

// Writes the phase rotation exp(j 2 pi frequency (index - origin)) that a CFO causes at each of the
// symbol indices, which must increase.
void fill_rotations(const std::vector<int>& indices, double frequency, double origin,
                    Complex* rotations);

// Writes each symbol multiplied by that rotation.
void rotate_symbols(const std::vector<Complex>& symbols, const std::vector<int>& indices,
                    double frequency, double origin, Complex* rotated);

// These return the energy of one pilot and of one data symbol, relative to the block's mean.
double pilot_energy(const Link& link);
double data_energy(const Link& link);

}  // namespace syncbound::detail
