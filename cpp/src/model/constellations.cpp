#include "model/constellations.hpp"

#include <cmath>

#include "model/link.hpp"
#include "support/check.hpp"
#include "support/numeric.hpp"

namespace syncbound {
namespace detail {
namespace {

std::vector<Complex> square_grid(int side) {
  std::vector<Complex> points;
  for (int re = 1 - side; re < side; re += 2) {
    for (int im = 1 - side; im < side; im += 2) points.emplace_back(re, im);
  }
  return unit_power(points);
}

std::vector<Complex> circle(int count) {
  std::vector<Complex> points(count);
  for (int k = 0; k < count; ++k) points[k] = std::polar(1.0, 2 * pi * k / count);
  return points;
}

// In lower case, without separators, and with a size at its end moved to the front.
std::string respelled(std::string_view spelling) {
  std::string name;
  for (const char letter : spelling) {
    if (letter == ' ' || letter == '-' || letter == '_') continue;
    name += letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
  }
  if (name.find_first_of("0123456789") == 0) return name;
  const std::size_t size = name.find_last_not_of("0123456789") + 1;
  return name.substr(size) + name.substr(0, size);
}

}  // namespace

std::string constellation_name(std::string_view spelling) {
  std::string name = respelled(spelling);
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
  const std::string ours = detail::constellation_name(name);
  if (ours == "gaussian")
    detail::refuse("constellation", "'gaussian'",
                   "one that has points: set Link::codebook instead");
  if (ours == "bpsk") return {1.0, -1.0};
  if (ours == "qpsk") return detail::square_grid(2);
  if (ours == "16qam") return detail::square_grid(4);
  if (ours == "64qam") return detail::square_grid(8);
  return detail::circle(std::stoi(ours));
}

}  // namespace syncbound
