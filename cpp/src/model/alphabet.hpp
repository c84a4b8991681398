// A constellation with the structure that makes its integrals cheap. The structure is found from
// the points, so users' own PSK or QAM points are as fast as the named ones.
#pragma once

#include <syncbound/link.hpp>
#include <vector>

#include "model/symbol_set.hpp"

namespace syncbound::detail {

struct Alphabet {
  explicit Alphabet(const Link& link);

  // At unit mean power, and turned onto the axes if that makes them a grid: the decoder's metric
  // does not notice a common rotation. A Gaussian codebook has none.
  std::vector<Complex> points;

  // 1 for points on the real axis, 2 for a square grid, 0 for neither. The integrals then have
  // one dimension, over `levels`; `level_of` gives each point's level on each axis.
  int axes = 0;
  std::vector<double> levels;
  std::vector<int> level_of[2];

  // The rotations that map the points onto themselves split them into orbits. The Markov chain
  // needs one state an orbit.
  std::vector<int> orbit_of;
  std::vector<int> representatives;

  double bits = 0;  // that a symbol holds
  Complex mean = 0;
  // For Gaussian symbols, these two are typical ones.
  double radius = 1;
  double least_distance = 1;

  [[nodiscard]] SymbolSet set() const;
  // The farthest that a point times `factor` reaches towards a decision boundary.
  [[nodiscard]] double peak(Complex factor) const;
  [[nodiscard]] bool gaussian() const { return points.empty(); }
  [[nodiscard]] bool centred() const { return mean == 0.0; }
  // BPSK or QPSK.
  [[nodiscard]] bool binary() const { return levels.size() == 2 && levels[0] == -levels[1]; }

 private:
  std::vector<Pair<float>> singles_;  // the lists of `set`, one after another
};

}  // namespace syncbound::detail
