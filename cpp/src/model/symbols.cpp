#include "model/symbols.hpp"

#include <algorithm>
#include <cmath>

#include "support/numeric.hpp"
#include "support/root.hpp"

namespace syncbound::detail {

double total_energy(View<const Complex> symbols) {
  double energy = 0;
  for (const Complex x : symbols) energy += std::norm(x);
  return energy;
}

double largest_magnitude(View<const Complex> symbols) {
  double largest = 0;
  for (const Complex x : symbols) largest = std::max(largest, std::abs(x));
  return largest;
}

bool is_real(View<const Complex> symbols) {
  return std::all_of(symbols.begin(), symbols.end(), [](Complex x) { return x.imag() == 0; });
}

std::vector<Complex> unit_power(View<const Complex> symbols) {
  std::vector<Complex> scaled(symbols.begin(), symbols.end());
  // The largest magnitude is divided out first, so that no square underflows.
  const double largest = largest_magnitude(symbols);
  for (Complex& x : scaled) x /= largest;
  const double rms = std::sqrt(total_energy(scaled) / length(scaled));
  for (Complex& x : scaled) x /= rms;
  return scaled;
}

std::vector<Complex> unit_norm(View<const Complex> symbols) {
  std::vector<Complex> scaled = unit_power(symbols);
  for (Complex& x : scaled) x /= std::sqrt(length(scaled));
  return scaled;
}

std::vector<float> symbol_thresholds(int points) {
  constexpr double density_at_zero = 0.4;
  constexpr RootSearch search = {0, density_at_zero, -10, 10, 1, 1e-9, 1e-9};
  std::vector<float> thresholds;
  for (int k = 1; k < points; ++k) {
    const auto excess = [&](double x) { return gaussian_tail(-x) - 1.0 * k / points; };
    thresholds.push_back(static_cast<float>(find_root(search, excess)));
  }
  return thresholds;
}

}  // namespace syncbound::detail
