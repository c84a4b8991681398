#include "model/alphabet.hpp"

#include <algorithm>
#include <cmath>

#include "model/link.hpp"
#include "simd/pairs.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

// At unit mean power, points or levels that are closer than this count as equal.
constexpr double point_tolerance = 1e-9;

// Returns the index of `value` in `values`, or -1.
template <class T>
int find_near(const std::vector<T>& values, T value) {
  for (int k = 0; k < length(values); ++k) {
    if (std::abs(values[k] - value) < point_tolerance) return k;
  }
  return -1;
}

}  // namespace

Alphabet::Alphabet(const Link& link) : points(data_points(link)) {
  if (gaussian()) return;
  find_grid();
  int order = length(points);
  while (!try_orbits(order)) --order;  // An order of 1 always succeeds.
  measure_points();
  fill_kernel_lists();
}

// The outermost point is an end of a line, or a corner of a square grid. So it is rotated onto the
// real axis to look for a line, and onto the diagonal to look for a square grid.
void Alphabet::find_grid() {
  const Complex outermost = *std::max_element(
      points.begin(), points.end(), [](Complex a, Complex b) { return norm(a) < norm(b); });
  for (const int grid_axes : {1, 2}) {
    const Complex rotation = std::polar(1.0, (grid_axes - 1) * pi / 4 - std::arg(outermost));
    std::vector<Complex> rotated = points;
    for (Complex& point : rotated) point *= rotation;
    if (try_grid(rotated, grid_axes)) return;
  }
}

// If the rotated points lie on the real axis (one axis) or on a square grid (two axes), this adopts
// them with their levels, and returns true.
bool Alphabet::try_grid(const std::vector<Complex>& rotated, int grid_axes) {
  std::vector<double> found;
  for (const Complex point : rotated) {
    if (find_near(found, point.real()) < 0) found.push_back(point.real());
  }
  if (std::pow(length(found), grid_axes) != length(rotated)) return false;
  std::sort(found.begin(), found.end());
  // `binary` needs the outer levels to be exact opposites, whatever the rotation's rounding did.
  if (std::abs(found.front() + found.back()) < point_tolerance) found.front() = -found.back();
  std::vector<int> indices[2];
  for (const Complex point : rotated) {
    indices[0].push_back(find_near(found, point.real()));
    indices[1].push_back(find_near(grid_axes == 2 ? found : std::vector{0.0}, point.imag()));
    if (indices[1].back() < 0) return false;
  }
  points = rotated;
  axes = grid_axes;
  levels = std::move(found);
  std::swap(level_of, indices);
  return true;
}

// If a rotation by 1 / order of a cycle divides the points into orbits of `order` points each, this
// records the orbits and returns true.
bool Alphabet::try_orbits(int order) {
  orbit_of.assign(points.size(), -1);
  representatives.clear();
  for (int first = 0; first < length(points); ++first) {
    if (orbit_of[first] >= 0) continue;
    // The point nearest to the diagonal represents its orbit, so that a grid needs few levels.
    int chosen = first;
    for (int step = 0; step < order; ++step) {
      const int k = find_near(points, points[first] * std::polar(1.0, 2 * pi * step / order));
      if (k < 0 || orbit_of[k] >= 0) return false;
      orbit_of[k] = length(representatives);
      const Complex difference = points[k] - points[chosen];
      if (difference.real() + difference.imag() > 0) chosen = k;
    }
    representatives.push_back(chosen);
  }
  return true;
}

void Alphabet::measure_points() {
  bits = std::log2(length(points));
  least_distance = infinity;
  for (int j = 0; j < length(points); ++j) {
    mean += points[j] / (1.0 * length(points));
    radius = std::max(radius, std::abs(points[j]));
    for (int k = 0; k < j; ++k)
      least_distance = std::min(least_distance, std::abs(points[j] - points[k]));
  }
  if (std::abs(mean) < point_tolerance) mean = 0;
}

void Alphabet::fill_kernel_lists() {
  // A grid's points are rebuilt from its levels. Otherwise rounding could make a point differ from
  // its own level, which would then count as a competing symbol.
  const auto single_precision = [this](int point) {
    if (axes == 0) return narrow(points[point]);
    return narrow({levels[level_of[0][point]], axes == 2 ? levels[level_of[1][point]] : 0});
  };
  for (int point = 0; point < length(points); ++point)
    kernel_lists_.push_back(single_precision(point));
  for (const int point : representatives) kernel_lists_.push_back(single_precision(point));
  for (const double level : levels) kernel_lists_.push_back(narrow(level));
}

double Alphabet::peak(Complex factor) const {
  if (axes == 0) return radius * std::abs(factor);
  if (axes == 1) return radius * std::abs(factor.real());
  return radius / std::sqrt(2.0) * (std::abs(factor.real()) + std::abs(factor.imag()));
}

SymbolSet Alphabet::symbol_set() const {
  const PointList all = {kernel_lists_.data(), length(points)};
  const PointList chosen = {all.at + all.count, length(representatives)};
  return {axes, all, axes > 0 ? PointList{chosen.at + chosen.count, length(levels)} : all, chosen};
}

}  // namespace syncbound::detail
