// Random numbers, one generator a lane. A packet keeps its lane of the batch on every vector
// width, so all instruction sets draw the same numbers, up to rounding.
#pragma once

#include "kernels/vector/math.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

class Generator {
 public:
  Generator(const RandomLanes& random, int first_lane) {
    for (int k = 0; k < 4; ++k) state_[k] = load<Words>(random.state[k] + first_lane);
  }
  void save(RandomLanes& random, int first_lane) const {
    for (int k = 0; k < 4; ++k) store(random.state[k] + first_lane, state_[k]);
  }

  SYNCBOUND_INLINE Words words() {
    const Words result = rotate<7>(state_[0] + state_[3]) + state_[0];
    const Words shifted = state_[1] << 9;
    state_[2] ^= state_[0];
    state_[3] ^= state_[1];
    state_[1] ^= state_[2];
    state_[0] ^= state_[3];
    state_[2] ^= shifted;
    state_[3] = rotate<11>(state_[3]);
    return result;
  }

  // Strictly between 0 and 1.
  SYNCBOUND_INLINE Floats uniform() {
    return to_floats(bits_as<Ints>(words() >> 9)) * 0x1p-23F + 0x1p-24F;
  }

  SYNCBOUND_INLINE Ints below(int count) {
    return min(to_ints(uniform() * static_cast<float>(count)), Ints{} + (count - 1));
  }

  // CN(0, 1) by Box and Muller's method. The 31 bits of the radius cut off a mass of 2e-10.
  SYNCBOUND_INLINE Pair<Floats> complex_normal() {
    const Floats tail = to_floats(bits_as<Ints>(words() >> 1)) * 0x1p-31F + 0x1p-32F;
    const Words turn = words();
    const Words sign = turn << 31;
    const Floats radius = bits_as<Floats>(bits_as<Words>(sqrt(-log(tail))) ^ sign);
    const auto z = small_phasor(to_floats(bits_as<Ints>(turn)) * static_cast<float>(pi * 0x1p-33));
    const auto swap = (turn & 2) != 0;
    return {radius * (swap ? z.im : z.re), radius * (swap ? z.re : z.im)};
  }

 private:
  template <int Bits>
  SYNCBOUND_INLINE static Words rotate(Words x) {
    return (x << Bits) | (x >> (32 - Bits));
  }

  Words state_[4];
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
