// The noise in a window's correlations, drawn without the window's samples.
//
// The steps between neighbouring correlations depend on each other only a whole number of symbols
// apart. So they are `upsampling` independent sequences with one small banded Cholesky factor,
// and the cost does not grow with the number of pilots.
#pragma once

#include "sampling/tilted/observation/kernel.hpp"
#include "simd/vector/complex.hpp"
#include "simd/vector/generator.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// Colours the steps of `Phases` sequences at once, which hides the latency of the sums, and takes
// them from `level`, last first. The results replace the white noise, which no earlier row needs.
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

// Fills `positions` entries, in place so that they stay in the first-level cache.
template <class Coefficient>
void draw_correlation_noise(const GroupModel& model, Generator& generator, Phasors* noise) {
  const int positions = model.positions;
  generator.coarse_complex_normals(noise, positions);
  const auto anchor = [&](int p) {
    return entry<Coefficient>(model.correlations.anchor_factor[p]) * noise[p];
  };
  Phasors level = positions % 2 == 1 ? anchor(positions - 1) : Phasors{};
  Phasors other{};
  for (int p = 0; p + 1 < positions; p += 2) {
    level = level + anchor(p);
    other = other + anchor(p + 1);
  }
  level = level + other;

  noise[positions - 1] = level;
  for (int p = positions - 1, row = (p - 1) / model.upsampling; row >= 0; --row) {
    const int start = row * model.upsampling;
    while (p >= start + 5) colour_steps<Coefficient, 5>(model, row, level, noise + (p -= 5));
    while (p >= start + 2) colour_steps<Coefficient, 2>(model, row, level, noise + (p -= 2));
    if (p > start) colour_steps<Coefficient, 1>(model, row, level, noise + --p);
  }
}

}  // namespace syncbound::detail::SYNCBOUND_ISA
