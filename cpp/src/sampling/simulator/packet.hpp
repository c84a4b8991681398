// The simulator's input: everything that is random in a packet, as independent standard normal
// variables in named groups. A sampler can change one group and keep the others.
#pragma once

#include <array>
#include <vector>

#include "support/random.hpp"

namespace syncbound::detail {

// A new group also needs a size in PacketShape, and a turn in move_cycle().
enum NormalGroup : std::uint8_t {
  group_fading,        // [block][antenna][mode][real, imaginary]: the scattering
  group_oscillator,    // [synchronization group]: the carrier frequency offset (CFO)
  group_timing,        // [synchronization group]: the delay, or the Gaussian timing error
  group_window_data,   // [block][symbol]: the data symbols that reach the pilot windows
  group_window_noise,  // [block][antenna][sample][real, imaginary]
  group_drift,         // [synchronization group]
  group_phase_noise,   // [block][symbol period]: the steps of the phase
  group_data,          // [block][symbol]: the decoder's data, if the bound draws them
  group_noise,         // [block][antenna][real, imaginary][symbol]: the decoder's noise, likewise
  group_count
};

template <class T>
using ByGroup = std::array<T, group_count>;

// The normals of one packet. The groups are stored one after the other.
class Packet {
 public:
  Packet() = default;
  explicit Packet(const ByGroup<int>& sizes);

  [[nodiscard]] int size(int group) const { return starts_[group + 1] - starts_[group]; }
  [[nodiscard]] const float* operator[](int group) const { return &normals_[starts_[group]]; }
  float* operator[](int group) { return &normals_[starts_[group]]; }

  // Replaces the normals of every group with independent draws.
  void redraw(RandomLanes& generators);

 private:
  std::array<int, group_count + 1> starts_{};
  std::vector<float> normals_;  // padded to the multiple that the noise kernel fills
};

// The random numbers of one task: normals for whole packets, and single uniform variables.
class NormalSource {
 public:
  explicit NormalSource(Random random) : random_(random), lanes_(random_.lanes()) {}

  double uniform() { return random_.uniform(); }
  void redraw(Packet& packet) { packet.redraw(lanes_); }

 private:
  Random random_;
  RandomLanes lanes_;
};

}  // namespace syncbound::detail
