// Everything that is random in a packet, as independent standard normals in named groups.
#pragma once

#include <array>
#include <vector>

#include "support/random.hpp"

namespace syncbound::detail {

enum NormalGroup : std::uint8_t {
  group_fading,        // [block][antenna][real, imaginary]: the scattered part of each gain
  group_oscillator,    // each frequency offset, through its quantile
  group_timing,        // each delay through its quantile, or each Gaussian timing error
  group_window_data,   // [block][symbol]: the data that reach the pilot windows
  group_window_noise,  // [block][antenna][sample][real, imaginary]
  group_count
};

template <class T>
using ByGroup = std::array<T, group_count>;

// Its groups lie one after the other.
class Packet {
 public:
  Packet() = default;
  explicit Packet(const ByGroup<int>& sizes);

  [[nodiscard]] int size(int group) const { return starts_[group + 1] - starts_[group]; }
  [[nodiscard]] const float* operator[](int group) const { return &normals_[starts_[group]]; }
  float* operator[](int group) { return &normals_[starts_[group]]; }

 private:
  friend class NormalSource;

  std::array<int, group_count + 1> starts_{};
  std::vector<float> normals_;  // padded to whole vectors
};

// The fading group as a sampler may see it. In units of its scattered part's deviation, a gain is
// a pair of normals plus `centre` on the real axis, and a fade is a gain near 0.
struct FadingShape {
  int blocks;  // that fade independently; 0 if nothing fades
  int gains;   // in each
  double centre;
};

// One task's random numbers.
class NormalSource {
 public:
  explicit NormalSource(Random random) : random_(random), lanes_(random_.lanes()) {}

  double uniform() { return random_.uniform(); }

  // Draws all of a packet's normals anew.
  void redraw(Packet& packet);

 private:
  Random random_;
  RandomLanes lanes_;
};

}  // namespace syncbound::detail
