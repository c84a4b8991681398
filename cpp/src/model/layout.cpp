#include "model/layout.hpp"

#include <algorithm>
#include <numeric>

#include "model/pulse.hpp"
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
  auto next_pilot = pilots.begin();
  for (int index = 0; index < link.blocklength / link.blocks; ++index) {
    if (next_pilot != pilots.end() && *next_pilot == index) {
      ++next_pilot;
    } else {
      indices.push_back(index);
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

PilotMoments pilot_moments(const std::vector<Complex>& pilots, const std::vector<int>& indices) {
  const int count = length(pilots);
  double mean = 0;
  double variance = 0;
  for (int k = 0; k < count; ++k) mean += std::norm(pilots[k]) * indices[k] / count;
  for (int k = 0; k < count; ++k)
    variance += std::norm(pilots[k]) * square(indices[k] - mean) / count;
  return {mean, std::sqrt(variance)};
}

double even_spread(const std::vector<int>& indices) {
  return std::sqrt((square(indices.back() - indices.front() + 1) - 1) / 12);
}

std::vector<int> positions_in_window(std::vector<int> indices, const Receiver& receiver) {
  const int first_pilot = receiver.pilot_places.empty() ? 0 : receiver.pilot_places.front();
  const int window_start = first_pilot - PulseShape(receiver).margin();
  for (int& index : indices) index = (index - window_start) * receiver.upsampling;
  return indices;
}

void fill_rotations(const std::vector<int>& indices, double frequency, double origin,
                    Complex* rotations) {
  if (frequency == 0 || indices.empty()) {
    std::fill_n(rotations, indices.size(), 1.0);
    return;
  }
  const Complex step = std::polar(1.0, 2 * pi * frequency);
  Complex rotation = rotations[0] = std::polar(1.0, 2 * pi * frequency * (indices[0] - origin));
  for (int k = 1; k < length(indices); ++k) {
    // Repeated squaring raises the step to the power of the gap, and needs no sine or cosine.
    Complex power = step;
    for (int gap = indices[k] - indices[k - 1];; power = times(power, power)) {
      if (gap % 2 == 1) rotation = times(rotation, power);
      gap /= 2;
      if (gap == 0) break;
    }
    rotations[k] = rotation;
  }
}

void rotate_symbols(const std::vector<Complex>& symbols, const std::vector<int>& indices,
                    double frequency, double origin, Complex* rotated) {
  fill_rotations(indices, frequency, origin, rotated);
  for (int k = 0; k < length(symbols); ++k) rotated[k] = times(symbols[k], rotated[k]);
}

double pilot_energy(const Link& link) { return from_db(link.pilot_boost_db) * data_energy(link); }

double data_energy(const Link& link) {
  const double pilots = length(link.pilots);
  const double data = link.data_symbols();
  return (data + pilots) / (data + from_db(link.pilot_boost_db) * pilots);
}

}  // namespace syncbound::detail
