// The noise in a window's correlations, drawn without the window's samples.
//
// The steps between neighbouring correlations depend on each other only a whole number of symbols
// apart. So they are `upsampling` independent sequences with one small banded Cholesky factor,
// and the cost does not grow with the number of pilots.
#pragma once

#include "kernels/vector/complex.hpp"
#include "kernels/vector/generator.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// Colours the steps of `Phases` sequences at once, which hides the latency of the sums.
template <class Coefficient, int Phases>
SYNCBOUND_INLINE void colour_steps(const GroupModel& model, int row, const Phasors* white,
                                   Phasors* steps) {
  const Pair<float>* factor = model.step_factor + row * model.band;
  const int terms = min(row + 1, model.band);
  Phasors sums[Phases] = {};
  for (int back = 0; back < terms; ++back, white -= model.upsampling) {
#pragma GCC unroll 4
    for (int k = 0; k < Phases; ++k)
      sums[k] = sums[k] + entry<Coefficient>(factor[back]) * white[k];
  }
#pragma GCC unroll 4
  for (int k = 0; k < Phases; ++k) steps[k] = sums[k];
}

// `white` is working memory, and like `noise` has `positions` entries.
template <class Coefficient>
void draw_correlation_noise(const GroupModel& model, Generator& shared, Phasors* white,
                            Phasors* noise) {
  Generator generator = shared;  // A copy stays in registers.
  Phasors level{};
  for (int p = 0; p < model.positions; ++p) {
    const Phasors z = generator.complex_normal();
    white[p] = z;
    level = level + entry<Coefficient>(model.anchor_factor[p]) * z;
  }
  shared = generator;

  const int steps = model.positions - 1;
  for (int row = 0, p = 0; p < steps; ++row) {
    const int end = min(p + model.upsampling, steps);
    for (; p + 3 <= end; p += 3) colour_steps<Coefficient, 3>(model, row, white + p, noise + p + 1);
    for (; p + 2 <= end; p += 2) colour_steps<Coefficient, 2>(model, row, white + p, noise + p + 1);
    for (; p < end; ++p) colour_steps<Coefficient, 1>(model, row, white + p, noise + p + 1);
  }
  noise[0] = level;
  for (int p = 1; p < model.positions; ++p) noise[p] = level = level + noise[p];
}

}  // namespace syncbound::detail::SYNCBOUND_ISA
