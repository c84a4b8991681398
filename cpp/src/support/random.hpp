// Random streams. Each stream is keyed by the seed, a purpose and a task, so that results do not
// depend on the number of threads.
#pragma once

#include <cstdint>

#include "support/lanes.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {

// The SplitMix64 generator (Steele, Lea and Flood). It makes the few scalar draws, and seeds the
// vector generators that make the rest.
class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(scramble(seed)) {}

  // Returns an independent stream for each index, and does not advance this stream.
  [[nodiscard]] Random split(std::uint64_t index) const {
    return Random(state_ ^ scramble(index + increment));
  }

  std::uint64_t bits() { return scramble(state_ += increment); }
  // These are uniform on [0, 1), and on the integers from 0 to count - 1.
  double uniform() { return static_cast<double>(bits() >> 11) * 0x1p-53; }
  int below(int count) { return static_cast<int>(uniform() * count); }

  // Draws from N(0, 1) by the Box-Muller method.
  double normal() {
    const double radius = std::sqrt(-2 * std::log1p(-uniform()));
    return radius * std::cos(2 * pi * uniform());
  }

  // Seeds a generator for each lane of a batch.
  RandomLanes lanes() {
    RandomLanes result{};
    for (auto& word : result.state) {
      for (int lane = 0; lane < batch_size; lane += 2) {
        const std::uint64_t both = bits();
        word[lane] = static_cast<std::uint32_t>(both);
        word[lane + 1] = static_cast<std::uint32_t>(both >> 32);
      }
    }
    return result;
  }

 private:
  static constexpr std::uint64_t increment = 0x9e3779b97f4a7c15;

  static std::uint64_t scramble(std::uint64_t x) {
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
    x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
    return x ^ (x >> 31);
  }

  std::uint64_t state_;
};

}  // namespace syncbound::detail
