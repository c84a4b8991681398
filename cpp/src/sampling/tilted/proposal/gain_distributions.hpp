// Sets a component's mixture of Gaussian distributions for a block's gains and estimation noise.
#pragma once

#include "sampling/tilted/proposal/gain_fit.hpp"
#include "sampling/tilted/proposal/tilted_point.hpp"

namespace syncbound::detail {

// The defensive mixture starts with the true distribution. It also has fades of every depth that
// can matter, and channel estimation errors that are far larger than usual.
void set_defensive_distributions(const TiltedPoint& point, double s, Component& component);

// Fits a mixture to equally weighted blocks, and adds the true distribution to it, so that one
// unusual block cannot give a packet a huge weight. With `strong_blocks`, the true distribution
// gets a larger share, and a distribution of stronger gains is added too.
void set_fitted_distributions(const TiltedPoint& point, const std::vector<GainFeatures>& blocks,
                              bool strong_blocks, Component& component);

// Adapts a mixture to an SNR that is `ratio` times higher, so that its fades keep their received
// energy.
void rescale_distributions(const GroupModel& model, double ratio, Component& component);

}  // namespace syncbound::detail
