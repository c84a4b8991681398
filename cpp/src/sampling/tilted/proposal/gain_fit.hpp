// Fits a mixture of GainDistributions to a sample of blocks, by expectation maximisation.
#pragma once

#include <array>
#include <vector>

#include "sampling/tilted/observation/group_model.hpp"
#include "sampling/tilted/proposal/proposal.hpp"

namespace syncbound::detail {

using GainFeatures = std::array<float, feature_count>;

constexpr int max_fitted_distributions = 4;
// This is below the deepest fade that matters at an SNR of 150 dB.
constexpr float min_gain_variance = 1e-24F;
// If the gains vary less than this, the estimation noise explains failures better than fades do.
constexpr float weak_fading_variance = 0.05F;

// Replaces the component's distributions. The blocks have equal weights.
void fit_gain_distributions(const GroupModel& model, const std::vector<GainFeatures>& blocks,
                            Component& component);

}  // namespace syncbound::detail
