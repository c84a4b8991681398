// The constellations that have a name.
#pragma once

#include <string>
#include <string_view>

namespace syncbound::detail {

// Returns the library's name for a constellation, such as "16qam" for "QAM-16". It refuses a name
// that it does not know.
std::string constellation_name(std::string_view spelling);

}  // namespace syncbound::detail
