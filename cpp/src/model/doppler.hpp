// Clarke's fading over one block, as a sum of a few fixed shapes with independent Gaussian weights.
// The covariance J0(2 pi doppler lag) has a numerical rank of about 2 * doppler * symbols + 7.
#pragma once

#include <Eigen/Core>
#include <syncbound/link.hpp>

namespace syncbound::detail {

// A weaker mode is below the rounding of the gains, which are in single precision.
constexpr double least_mode_power = 1e-13;

// Returns the shapes as [symbol period][mode], for scattering of unit power. The modes are
// orthogonal and in order of decreasing power. Without Doppler or without fading, there is one
// constant mode.
Eigen::MatrixXd doppler_modes(const Link& link);

// Returns the number of those modes to within a few, without computing them.
int rough_doppler_rank(const Link& link);

}  // namespace syncbound::detail
