// Mixtures of Gaussian laws for a block's gains and estimation noise: fixed ones and fitted ones.
#pragma once

#include <array>
#include <vector>

#include "sampling/tilted/proposal/tilted_point.hpp"

namespace syncbound::detail {

using Features = std::array<float, feature_count>;

// The link's own law first, then fades of every depth that can matter, and estimation errors far
// above the usual.
void set_defensive_laws(const TiltedPoint& point, double s, Component& component);

// Fits a mixture to blocks of equal weight, by expectation maximisation. The link's own law is
// added to it, so that one unusual block cannot give a packet a huge weight. With `strong` it gets
// a larger share, and so does a law of stronger gains.
void fit_laws(const TiltedPoint& point, const std::vector<Features>& blocks, bool strong,
              Component& component);

// For an SNR that is `ratio` times higher: the same fades, measured in received energy.
void rescale_laws(const GroupModel& model, double ratio, Component& component);

}  // namespace syncbound::detail
