// The random numbers of one packet. They depend only on the packet's key, so the result does not
// depend on which thread sends the packet.
#pragma once

#include <itpp/base/vec.h>

#include <cmath>
#include <complex>
#include <cstdint>
#include <random>

class PacketRandom {
 public:
  explicit PacketRandom(std::uint64_t key) : engine_(key) {}

  itpp::bvec message(int bits) {
    itpp::bvec drawn(bits);
    for (int i = 0; i < bits; ++i) drawn[i] = static_cast<int>(engine_() % 2);
    return drawn;
  }

  // Draws a number between 0 and `high`.
  double uniform(double high) { return std::uniform_real_distribution<double>(0, high)(engine_); }

  // Draws a CN(0, 1) variable.
  std::complex<double> gaussian() { return {normal_(engine_), normal_(engine_)}; }

 private:
  std::mt19937_64 engine_;
  std::normal_distribution<double> normal_{0, std::sqrt(0.5)};
};
