// The combinations of a packet's normals that a receiver responds to most, such as the noise along
// the pilots' template. They are a hint: a sampler may fit a distribution to them, and any choice
// leaves it unbiased.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "sampling/simulator/fading_bases.hpp"

namespace syncbound::detail {

// The same run of normals in several blocks or windows, which are called its copies.
struct NormalSeries {
  NormalGroup group;
  int copies;
  int stride;  // from one copy to the next, in the group
  int offset;  // of the first copy
  // [normal of the run][direction], orthonormal. The link behaves in nearly the same way when all
  // phases are negated, which negates the odd directions.
  Eigen::MatrixXf directions;
  std::vector<bool> odd;
  // Noise matters in proportion to the amplitude of its window, which this basis measures.
  std::optional<int> weighing_basis = std::nullopt;
};

struct PacketFeatures {
  // A link that the tilted sampler serves has no features.
  PacketFeatures(const Link& link, const PacketShape& shape);

  std::vector<FadingBasis> bases;
  std::vector<NormalSeries> series;
};

}  // namespace syncbound::detail
