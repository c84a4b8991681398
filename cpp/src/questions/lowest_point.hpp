// An OFDM tracker takes the inter-carrier interference for signal, and extrapolates it once the
// noise is weak enough. The bound then has a minimum over the SNR, which a search for a crossing
// may have stepped over.
#pragma once

#include <map>
#include <optional>

#include "questions/crossing.hpp"

namespace syncbound::detail {

// `tried` has the estimates of a search that ended on an error floor, by SNR. If one was clearly
// below the last, this looks for the minimum near it, and returns the SNR there. It stops early at
// a value below the target.
std::optional<double> find_lowest_point(std::map<double, RoughEstimate> tried, double log_target,
                                        const std::function<RoughEstimate(double)>& estimate);

}  // namespace syncbound::detail
