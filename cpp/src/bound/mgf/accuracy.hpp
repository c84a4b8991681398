// How accurately a moment generating function (MGF) is computed.
#pragma once

#include <cstdint>

namespace syncbound::detail {

enum class Accuracy : std::uint8_t {
  rough,    // For a sampler's trial runs, where a surrogate of the MGF is good enough.
  average,  // For an average over channels, whose bias stays far below 0.1%.
  precise,  // For the bound of a single channel realization.
};

}  // namespace syncbound::detail
