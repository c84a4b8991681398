#include "model/alphabet.hpp"

#include <algorithm>
#include <cmath>

#include "model/link.hpp"
#include "simd/pairs.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

constexpr double tolerance = 1e-9;

template <class T>
int find_near(const std::vector<T>& values, T value) {
  for (int k = 0; k < length(values); ++k) {
    if (std::abs(values[k] - value) < tolerance) return k;
  }
  return -1;
}

// Whether the points lie on the real axis (1) or on a square grid (2); if so, records it.
bool adopt_grid(const std::vector<Complex>& points, int axes, Alphabet& alphabet) {
  std::vector<double> levels;
  for (const Complex point : points) {
    if (find_near(levels, point.real()) < 0) levels.push_back(point.real());
  }
  if (std::pow(length(levels), axes) != length(points)) return false;
  std::sort(levels.begin(), levels.end());
  if (std::abs(levels.front() + levels.back()) < tolerance) levels.front() = -levels.back();
  std::vector<int> level_of[2];
  for (const Complex point : points) {
    level_of[0].push_back(find_near(levels, point.real()));
    level_of[1].push_back(find_near(axes == 2 ? levels : std::vector{0.0}, point.imag()));
    if (level_of[1].back() < 0) return false;
  }
  alphabet.points = points;
  alphabet.axes = axes;
  alphabet.levels = std::move(levels);
  std::swap(alphabet.level_of, level_of);
  return true;
}

void find_grid(Alphabet& alphabet) {
  const Complex corner = *std::max_element(alphabet.points.begin(), alphabet.points.end(),
                                           [](Complex a, Complex b) { return norm(a) < norm(b); });
  for (const int axes : {1, 2}) {
    std::vector<Complex> turned = alphabet.points;
    for (Complex& point : turned) point *= std::polar(1.0, (axes - 1) * pi / 4 - std::arg(corner));
    if (adopt_grid(turned, axes, alphabet)) return;
  }
}

// Whether a turn by 1/order splits the points into orbits of that size; if so, records them.
bool adopt_orbits(int order, Alphabet& alphabet) {
  const std::vector<Complex>& points = alphabet.points;
  alphabet.orbit_of.assign(points.size(), -1);
  alphabet.representatives.clear();
  for (int first = 0; first < length(points); ++first) {
    if (alphabet.orbit_of[first] >= 0) continue;
    int chosen = first;  // The one nearest the diagonal, so that a grid needs few of its levels.
    for (int turn = 0; turn < order; ++turn) {
      const int k = find_near(points, points[first] * std::polar(1.0, 2 * pi * turn / order));
      if (k < 0 || alphabet.orbit_of[k] >= 0) return false;
      alphabet.orbit_of[k] = length(alphabet.representatives);
      if ((points[k] - points[chosen]).real() + (points[k] - points[chosen]).imag() > 0) chosen = k;
    }
    alphabet.representatives.push_back(chosen);
  }
  return true;
}

}  // namespace

Alphabet::Alphabet(const Link& link) {
  if (link.codebook == Codebook::gaussian) return;
  points = unit_power(link.constellation);
  find_grid(*this);
  int order = length(points);
  while (!adopt_orbits(order, *this)) --order;

  bits = std::log2(length(points));
  least_distance = infinity;
  const auto keep = [this](Complex z) { singles_.push_back(narrow(z)); };
  for (int j = 0; j < length(points); ++j) {
    mean += points[j] / (1.0 * length(points));
    radius = std::max(radius, std::abs(points[j]));
    for (int k = 0; k < j; ++k)
      least_distance = std::min(least_distance, std::abs(points[j] - points[k]));
    // A grid's points are exactly its levels, so that none is its own rival.
    keep(axes == 0 ? points[j]
                   : Complex(levels[level_of[0][j]], axes == 2 ? levels[level_of[1][j]] : 0));
  }
  if (std::abs(mean) < tolerance) mean = 0;
  for (const int point : representatives) singles_.push_back(Pair<float>(singles_[point]));
  for (const double level : levels) keep(level);
}

double Alphabet::peak(Complex factor) const {
  if (axes == 0) return radius * std::abs(factor);
  if (axes == 1) return radius * std::abs(factor.real());
  return radius / std::sqrt(2.0) * (std::abs(factor.real()) + std::abs(factor.imag()));
}

SymbolSet Alphabet::set() const {
  const PointList all = {singles_.data(), length(points)};
  const PointList chosen = {all.at + all.count, length(representatives)};
  return {axes, all, axes > 0 ? PointList{chosen.at + chosen.count, length(levels)} : all, chosen};
}

}  // namespace syncbound::detail
