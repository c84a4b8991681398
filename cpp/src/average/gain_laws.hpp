// Mixtures of Gaussian laws for a block's gains and estimation noise: fixed ones and fitted ones.
#pragma once

#include <array>
#include <vector>

#include "average/sampler.hpp"

namespace syncbound::detail {

using Features = std::array<float, feature_count>;

GainLaw plain_law(const GroupModel& model);

// Fades of every depth that can matter, and estimation errors far above the usual.
void set_ladder(const Scene& scene, double s, Recipe& recipe);

// Fits a mixture to blocks of equal weight, by expectation maximisation. The link's own law is
// added to it, so that one unusual block cannot give a packet a huge weight. With `strong` it gets
// a larger share, and so does a law of stronger gains.
void fit_laws(const Scene& scene, const std::vector<Features>& blocks, bool strong, Recipe& recipe);

// For an SNR that is `ratio` times higher: the same fades, measured in received energy.
void rescale_laws(const GroupModel& model, double ratio, Recipe& recipe);

}  // namespace syncbound::detail
