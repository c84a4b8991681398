// The constellations that have a name.
#pragma once

#include <string>
#include <string_view>

namespace syncbound::detail {

// Our name for a constellation, such as "16qam" for "QAM-16". It refuses one that we do not have.
std::string constellation_name(std::string_view spelling);

}  // namespace syncbound::detail
