#include "model/constellations.hpp"

#include <cmath>
#include <syncbound/link.hpp>

#include "model/symbols.hpp"
#include "support/check.hpp"
#include "support/numeric.hpp"

namespace syncbound {
namespace detail {
namespace {

std::vector<Complex> qam_points(int side) {
  std::vector<Complex> points;
  for (int re = 1 - side; re < side; re += 2) {
    for (int im = 1 - side; im < side; im += 2) points.emplace_back(re, im);
  }
  return unit_power(points);
}

std::vector<Complex> psk_points(int count) {
  std::vector<Complex> points(count);
  for (int k = 0; k < count; ++k) points[k] = std::polar(1.0, 2 * pi * k / count);
  return points;
}

// Returns the name in lower case, without separators, and with a trailing size moved to the front.
std::string normalised_spelling(std::string_view spelling) {
  std::string name;
  for (const char letter : spelling) {
    if (letter == ' ' || letter == '-' || letter == '_') continue;
    name += letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
  }
  if (name.find_first_of("0123456789") == 0) return name;
  const std::size_t size_start = name.find_last_not_of("0123456789") + 1;
  return name.substr(size_start) + name.substr(0, size_start);
}

}  // namespace

std::string constellation_name(std::string_view spelling) {
  std::string name = normalised_spelling(spelling);
  if (name == "2psk") return "bpsk";
  if (name == "4psk" || name == "4qam") return "qpsk";
  for (const char* known :
       {"bpsk", "qpsk", "8psk", "16psk", "32psk", "16qam", "64qam", "gaussian"}) {
    if (name == known) return name;
  }
  refuse("constellation", "'" + std::string(spelling) + "'",
         "'bpsk', 'qpsk', '8psk', '16psk', '32psk', '4qam', '16qam', '64qam', 'gaussian' or a "
         "sequence of points");
}

}  // namespace detail

std::vector<Complex> constellation(std::string_view name) {
  const std::string canonical = detail::constellation_name(name);
  if (canonical == "gaussian")
    detail::refuse("constellation", "'gaussian'",
                   "one that has points: set Link::codebook instead");
  if (canonical == "bpsk") return {1.0, -1.0};
  if (canonical == "qpsk") return detail::qam_points(2);
  if (canonical == "16qam") return detail::qam_points(4);
  if (canonical == "64qam") return detail::qam_points(8);
  return detail::psk_points(std::stoi(canonical));
}

}  // namespace syncbound
