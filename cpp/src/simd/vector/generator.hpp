// Random numbers, with one generator in each lane. A packet keeps its lane of the batch on every
// vector width, so all instruction sets draw the same numbers, up to rounding.
#pragma once

#include "simd/vector/math.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// Converts random bits to a uniform number strictly between 0 and 1.
SYNCBOUND_INLINE Floats to_uniform(Words word) {
  return to_floats(bits_as<Ints>(word >> 9)) * 0x1p-23F + 0x1p-24F;
}

// Converts random bits to CN(0, 1) by the Box-Muller method. The radius takes 31 bits, which cuts
// off a tail of probability 2e-10. The top two bits of `phase_bits` choose the quadrant.
SYNCBOUND_INLINE Pair<Floats> to_complex_normal(Words radius_bits, Words phase_bits) {
  const Floats tail = to_floats(bits_as<Ints>(radius_bits >> 1)) * 0x1p-31F + 0x1p-32F;
  const Floats radius =
      bits_as<Floats>(bits_as<Words>(sqrt(-log(tail))) ^ (phase_bits & 0x80000000U));
  const Ints within_quadrant = bits_as<Ints>((phase_bits << 2) ^ 0x80000000U);
  const auto z = small_phasor(to_floats(within_quadrant) * static_cast<float>(pi * 0x1p-33));
  const auto odd = (phase_bits & 0x40000000U) != 0;
  return {radius * (odd ? -z.im : z.re), radius * (odd ? z.re : z.im)};
}

// The generators of as many lanes as fit a vector, from `first_lane` on. A kernel must `save` them
// when it has finished drawing.
class Generator {
 public:
  Generator(const RandomLanes& random, int first_lane) {
    for (int k = 0; k < 4; ++k) state_[k] = load<Words>(random.state[k] + first_lane);
  }
  void save(RandomLanes& random, int first_lane) const {
    for (int k = 0; k < 4; ++k) store(random.state[k] + first_lane, state_[k]);
  }

  // Returns 32 random bits in each lane: one step of xoshiro128++.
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

  // Draws uniformly from the integers 0 to count - 1.
  SYNCBOUND_INLINE Ints below(int count) {
    return min(to_ints(uniform() * static_cast<float>(count)), Ints{} + (count - 1));
  }

  SYNCBOUND_INLINE Pair<Floats> complex_normal() {
    const Words radius_bits = words();
    return to_complex_normal(radius_bits, words());
  }

  // Draws an approximation of CN(0, 1) from a single word, at a third of the cost. It is meant for
  // noise that is then mixed with other draws. The phase takes 32 values, so the moments up to the
  // 31st are those of a Gaussian. The radius takes 26 bits, which cuts off a tail of probability
  // 8e-9.
  void coarse_complex_normals(Pair<Floats>* values, int count) {
    // Entry k is cos((k + 1/2) pi / 16), so entry k + 8 is the negated sine of the same angle.
    static constexpr float cosines[40] = {
        0.995184727F,  0.956940336F,  0.881921264F,  0.773010453F,  0.634393284F,  0.471396737F,
        0.290284677F,  0.098017140F,  -0.098017140F, -0.290284677F, -0.471396737F, -0.634393284F,
        -0.773010453F, -0.881921264F, -0.956940336F, -0.995184727F, -0.995184727F, -0.956940336F,
        -0.881921264F, -0.773010453F, -0.634393284F, -0.471396737F, -0.290284677F, -0.098017140F,
        0.098017140F,  0.290284677F,  0.471396737F,  0.634393284F,  0.773010453F,  0.881921264F,
        0.956940336F,  0.995184727F,  0.995184727F,  0.956940336F,  0.881921264F,  0.773010453F,
        0.634393284F,  0.471396737F,  0.290284677F,  0.098017140F};
    // A float's bits, read as an integer, give its logarithm except for a function of the mantissa.
    // With this polynomial in the mantissa they give -log(x / 2^31), to within 2e-5.
    static constexpr double correction[] = {-0.0300866854401204, 0.2815681796449478,
                                            -1.1108357988125728, 2.4345624027874013,
                                            -2.8186720627046795, 110.76071849299639};
    // A local copy of the state stays in registers. The work is split into two loops, because the
    // processor overlaps short dependency chains better than long ones.
    Generator local = *this;
#pragma GCC unroll 2
    for (int k = 0; k < count; ++k) {
      const Words word = local.words();
      const auto bits = bits_as<Ints>(to_floats(bits_as<Ints>((word & 0x7fffffe0) | 0x10)));
      const auto mantissa = bits_as<Floats>((bits & 0x007fffff) | 0x3f800000);
      const Floats power =
          polynomial(correction, mantissa) - static_cast<float>(ln2 * 0x1p-23) * to_floats(bits);
      values[k] = {power, bits_as<Floats>(word)};
    }
    *this = local;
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
