// The ways in which a channel gain can fade. In each, one kind of power is a sum of the squares of
// independent modes. Like all PacketFeatures, they are only a hint to a sampler.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "sampling/simulator/packet_shape.hpp"

namespace syncbound::detail {

struct FadingBasis {
  Eigen::MatrixXcf axes;  // [mode of the packet][mode of this basis], unitary
  std::vector<FadingMode> modes;
};

// The first is for the mean power over a block, and has the packet's own modes. Where the gain
// varies and must be estimated, a second is for what the receiver sees of it.
std::vector<FadingBasis> fading_bases(const Link& link, const PacketShape& shape);

}  // namespace syncbound::detail
