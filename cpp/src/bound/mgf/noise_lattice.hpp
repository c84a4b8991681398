// The nodes of the trapezoid rule over one symbol's noise, along an axis or in the plane.
#pragma once

#include <vector>

#include "bound/mgf/kernel.hpp"
#include "model/symbol_set.hpp"

namespace syncbound::detail {

// Fills `nodes` with the lattice points within `radius` of 0, row by row, and returns a view of
// them. The unit is such that the noise's density is proportional to exp(-|z|^2).
inline PointList noise_lattice(bool planar, double radius, std::vector<Pair<float>>& nodes) {
  const auto steps = static_cast<float>(radius) / lattice_step;
  const auto columns = static_cast<int>(steps);
  const int rows = planar ? columns : 0;
  nodes.clear();
  for (int row = -rows; row <= rows; ++row) {
    for (int column = -columns; column <= columns; ++column) {
      const Pair<float> at = {static_cast<float>(column), static_cast<float>(row)};
      if (at.re * at.re + at.im * at.im <= steps * steps)
        nodes.push_back({lattice_step * at.re, lattice_step * at.im});
    }
  }
  return {nodes.data(), static_cast<int>(nodes.size())};
}

}  // namespace syncbound::detail
