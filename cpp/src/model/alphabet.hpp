// A constellation, with the symmetries that make the bound's integrals cheap. The symmetries are
// found from the points, so a user's own PSK or QAM points are as fast as the named constellations.
#pragma once

#include <syncbound/link.hpp>
#include <vector>

#include "model/symbol_set.hpp"

namespace syncbound::detail {

struct Alphabet {
  explicit Alphabet(const Link& link);

  // The points have unit mean power. They are rotated onto the axes if that makes them a grid, as a
  // common rotation does not change the decoder's metric. A Gaussian codebook has no points.
  std::vector<Complex> points;

  // `axes` is 1 for points on the real axis, 2 for a square grid, and 0 otherwise. With 1 or 2, the
  // integrals are one-dimensional, over the amplitude `levels` of an axis. level_of[axis][point] is
  // an index into `levels`.
  int axes = 0;
  std::vector<double> levels;
  std::vector<int> level_of[2];

  // The rotations that map the constellation onto itself divide its points into orbits. The Markov
  // chain of intersymbol interference needs only one state for each orbit.
  std::vector<int> orbit_of;         // the orbit of each point
  std::vector<int> representatives;  // one point of each orbit

  double bits = 0;  // per symbol
  Complex mean = 0;
  // The largest magnitude of a point, and the minimum distance between two points. A Gaussian
  // codebook keeps these defaults as typical values.
  double radius = 1;
  double least_distance = 1;

  // Returns the kernels' view, which points into this object.
  [[nodiscard]] SymbolSet symbol_set() const;
  // Returns the farthest that any point, multiplied by `factor`, reaches towards a decision
  // boundary.
  [[nodiscard]] double peak(Complex factor) const;
  [[nodiscard]] bool gaussian() const { return points.empty(); }
  [[nodiscard]] bool centred() const { return mean == 0.0; }
  // Returns whether the constellation is BPSK or QPSK.
  [[nodiscard]] bool binary() const { return levels.size() == 2 && levels[0] == -levels[1]; }

 private:
  void find_grid();
  bool try_grid(const std::vector<Complex>& rotated, int grid_axes);
  bool try_orbits(int order);
  void measure_points();
  void fill_kernel_lists();

  // The points, the representatives and the levels, one list after another, in single precision.
  std::vector<Pair<float>> kernel_lists_;
};

}  // namespace syncbound::detail
