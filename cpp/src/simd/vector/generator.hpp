// Random numbers, one generator a lane. A packet keeps its lane of the batch on every vector
// width, so all instruction sets draw the same numbers, up to rounding.
#pragma once

#include "simd/vector/math.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// Strictly between 0 and 1.
SYNCBOUND_INLINE Floats to_uniform(Words word) {
  return to_floats(bits_as<Ints>(word >> 9)) * 0x1p-23F + 0x1p-24F;
}

// CN(0, 1) by Box and Muller's method. The 31 bits of the radius cut off a mass of 2e-10.
SYNCBOUND_INLINE Pair<Floats> to_complex_normal(Words size, Words turn) {
  const Floats tail = to_floats(bits_as<Ints>(size >> 1)) * 0x1p-31F + 0x1p-32F;
  const Floats radius = bits_as<Floats>(bits_as<Words>(sqrt(-log(tail))) ^ (turn & 0x80000000U));
  const Ints within = bits_as<Ints>((turn << 2) ^ 0x80000000U);  // its quarter of the circle
  const auto z = small_phasor(to_floats(within) * static_cast<float>(pi * 0x1p-33));
  const auto odd = (turn & 0x40000000U) != 0;
  return {radius * (odd ? -z.im : z.re), radius * (odd ? z.re : z.im)};
}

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

  SYNCBOUND_INLINE Floats uniform() { return to_uniform(words()); }

  SYNCBOUND_INLINE Ints below(int count) {
    return min(to_ints(uniform() * static_cast<float>(count)), Ints{} + (count - 1));
  }

  SYNCBOUND_INLINE Pair<Floats> complex_normal() {
    const Words size = words();
    return to_complex_normal(size, words());
  }

  // CN(0, 1) at a third of the cost, from one word, for noise that is then mixed with other draws.
  // The phase takes 32 values, so moments up to the 31st are a Gaussian's, and the radius's 26 bits
  // cut off a mass of 8e-9.
  void coarse_complex_normals(Pair<Floats>* values, int count) {
    // Of (k + 1/2) pi / 16. From the ninth on, they are the negated sines.
    static constexpr float cosines[40] = {
        0.995184727F,  0.956940336F,  0.881921264F,  0.773010453F,  0.634393284F,  0.471396737F,
        0.290284677F,  0.098017140F,  -0.098017140F, -0.290284677F, -0.471396737F, -0.634393284F,
        -0.773010453F, -0.881921264F, -0.956940336F, -0.995184727F, -0.995184727F, -0.956940336F,
        -0.881921264F, -0.773010453F, -0.634393284F, -0.471396737F, -0.290284677F, -0.098017140F,
        0.098017140F,  0.290284677F,  0.471396737F,  0.634393284F,  0.773010453F,  0.881921264F,
        0.956940336F,  0.995184727F,  0.995184727F,  0.956940336F,  0.881921264F,  0.773010453F,
        0.634393284F,  0.471396737F,  0.290284677F,  0.098017140F};
    // A float's bits, read as a whole number, are its log but for a function of the mantissa. With
    // this one they give -log(x / 2^31), to 2e-5.
    static constexpr double correction[] = {-0.0300866854401204, 0.2815681796449478,
                                            -1.1108357988125728, 2.4345624027874013,
                                            -2.8186720627046795, 110.76071849299639};
    // A copy of the state stays in registers. There are two loops, as the processor overlaps short
    // chains of steps better than long ones.
    Generator own = *this;
#pragma GCC unroll 2
    for (int k = 0; k < count; ++k) {
      const Words word = own.words();
      const auto bits = bits_as<Ints>(to_floats(bits_as<Ints>((word & 0x7fffffe0) | 0x10)));
      const auto mantissa = bits_as<Floats>((bits & 0x007fffff) | 0x3f800000);
      const Floats power =
          polynomial(correction, mantissa) - static_cast<float>(ln2 * 0x1p-23) * to_floats(bits);
      values[k] = {power, bits_as<Floats>(word)};
    }
    *this = own;
#pragma GCC unroll 2
    for (int k = 0; k < count; ++k) {
      const Floats radius = rough_root(at_least(values[k].re, 1e-7));
      const auto word = bits_as<Ints>(values[k].im);
      values[k] = {radius * look_up_32(cosines, word), radius * look_up_32(cosines + 8, word)};
    }
  }

 private:
  template <int Bits>
  SYNCBOUND_INLINE static Words rotate(Words x) {
    return (x << Bits) | (x >> (32 - Bits));
  }

  Words state_[4];
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
