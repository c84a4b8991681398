// Draws the noise in a window's correlations, without drawing the window's samples.
//
// A step is the difference between two neighbouring correlations. With rectangular pulses, two
// steps are correlated only if they are a whole number of symbols apart. So the steps form
// `upsampling` independent sequences with one small banded Cholesky factor, and the cost does not
// grow with the number of pilots. The last correlation, the anchor, is drawn first, and the others
// follow by subtracting the steps.
#pragma once

#include "sampling/tilted/observation/group_model.hpp"
#include "simd/vector/complex.hpp"
#include "simd/vector/generator.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// Colours one step of each of `Phases` sequences, and subtracts the steps from `level`, last first.
// Working on several sequences at once hides the latency of the sums. The results replace the white
// noise, which no earlier row needs.
template <class Coefficient, int Phases>
SYNCBOUND_INLINE void colour_steps(const GroupModel& model, int row, Phasors& level,
                                   Phasors* noise) {
  const Phasors* white = noise;
  const Pair<float>* factor = model.correlations.step_factor + row * model.correlations.band;
  const int terms = min(row + 1, model.correlations.band);
  const int stride = model.upsampling;
  Phasors sums[Phases];
#pragma GCC unroll 5
  for (int k = 0; k < Phases; ++k) sums[k] = entry<Coefficient>(factor[0]) * white[k];
  for (int back = 1; back < terms; ++back) {
    white -= stride;
#pragma GCC unroll 5
    for (int k = 0; k < Phases; ++k)
      sums[k] = sums[k] + entry<Coefficient>(factor[back]) * white[k];
  }
#pragma GCC unroll 5
  for (int k = Phases - 1; k >= 0; --k) noise[k] = level = level - sums[k];
}

// Fills `correlation_count` entries. It works in place, so that they stay in the first-level cache.
template <class Coefficient>
void draw_correlation_noise(const GroupModel& model, Generator& generator, Phasors* noise) {
  const int count = model.correlation_count;
  generator.coarse_complex_normals(noise, count);
  const auto anchor = [&](int p) {
    return entry<Coefficient>(model.correlations.anchor_factor[p]) * noise[p];
  };
  // The anchor is summed in two halves, which hides the latency.
  Phasors level = count % 2 == 1 ? anchor(count - 1) : Phasors{};
  Phasors odd_terms{};
  for (int p = 0; p + 1 < count; p += 2) {
    level = level + anchor(p);
    odd_terms = odd_terms + anchor(p + 1);
  }
  level = level + odd_terms;

  noise[count - 1] = level;
  for (int p = count - 1, row = (p - 1) / model.upsampling; row >= 0; --row) {
    const int start = row * model.upsampling;
    while (p >= start + 5) colour_steps<Coefficient, 5>(model, row, level, noise + (p -= 5));
    while (p >= start + 2) colour_steps<Coefficient, 2>(model, row, level, noise + (p -= 2));
    if (p > start) colour_steps<Coefficient, 1>(model, row, level, noise + --p);
  }
}

}  // namespace syncbound::detail::SYNCBOUND_ISA
