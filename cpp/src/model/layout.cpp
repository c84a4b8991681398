#include "model/layout.hpp"

#include <algorithm>
#include <numeric>
#include <string>

#include "support/check.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {

std::vector<int> pilot_indices(const Link& link) {
  if (!link.pilot_places.empty()) return link.pilot_places;
  const int count = length(link.pilots);
  const int data = link.data_symbols();
  std::vector<int> indices(count);
  for (int k = 0; k < count; ++k) {
    switch (link.pilot_positions) {
      case PilotPositions::preamble:
        indices[k] = k;
        break;
      case PilotPositions::midamble:
        indices[k] = k + data / 2;
        break;
      case PilotPositions::ends:
        indices[k] = 2 * k < count ? k : k + data;
        break;
      case PilotPositions::spread:
        indices[k] = static_cast<int>(std::int64_t{2 * k + 1} * (count + data) / count / 2);
        break;
    }
  }
  return indices;
}

std::vector<int> data_indices(const Link& link) {
  const std::vector<int> pilots = pilot_indices(link);
  std::vector<int> indices;
  auto next = pilots.begin();
  for (int place = 0; place < link.blocklength / link.blocks; ++place) {
    if (next != pilots.end() && *next == place) {
      ++next;
    } else {
      indices.push_back(place);
    }
  }
  return indices;
}

std::vector<int> pilot_indices(int pilots, const Receiver& receiver) {
  if (!receiver.pilot_places.empty()) return receiver.pilot_places;
  std::vector<int> indices(pilots);
  std::iota(indices.begin(), indices.end(), 0);
  return indices;
}

int pilot_span(int pilots, const Receiver& receiver) {
  const std::vector<int>& indices = receiver.pilot_places;
  return indices.empty() ? pilots - 1 : indices.back() - indices.front();
}

std::vector<int> sample_offsets(std::vector<int> indices, int origin, int upsampling) {
  for (int& place : indices) place = (place - origin) * upsampling;
  return indices;
}

void fill_rotations(const std::vector<int>& indices, double frequency, double origin,
                    Complex* turns) {
  if (frequency == 0 || indices.empty()) {
    std::fill_n(turns, indices.size(), 1.0);
    return;
  }
  const Complex step = std::polar(1.0, 2 * pi * frequency);
  Complex turn = turns[0] = std::polar(1.0, 2 * pi * frequency * (indices[0] - origin));
  for (int k = 1; k < length(indices); ++k) {
    Complex power = step;  // The step to the power of the gap, by squaring.
    for (int gap = indices[k] - indices[k - 1];; power = times(power, power)) {
      if (gap % 2 == 1) turn = times(turn, power);
      gap /= 2;
      if (gap == 0) break;
    }
    turns[k] = turn;
  }
}

double pilot_energy(const Link& link) { return from_db(link.pilot_boost_db) * data_energy(link); }

double data_energy(const Link& link) {
  const double pilots = length(link.pilots);
  const double data = link.data_symbols();
  return (data + pilots) / (data + from_db(link.pilot_boost_db) * pilots);
}

void check_pilot_indices(const std::vector<int>& indices, int pilots, int room) {
  if (length(indices) != pilots) {
    refuse("the number of pilot_positions", std::to_string(indices.size()),
           "that of the pilots (" + std::to_string(pilots) + ")");
  }
  for (int k = 0; k < pilots; ++k) {
    const std::string entry = "pilot_positions entry " + std::to_string(k);
    check_count(entry, indices[k], 0, room - 1);
    if (k > 0 && indices[k] <= indices[k - 1]) {
      refuse(entry, std::to_string(indices[k]),
             "above the one before (" + std::to_string(indices[k - 1]) + "): places increase");
    }
  }
}

}  // namespace syncbound::detail
