// Operations on a sequence of complex symbols, such as the pilots or a constellation's points.
#pragma once

#include <syncbound/view.hpp>
#include <vector>

namespace syncbound::detail {

// Returns the sum of the squared magnitudes.
double total_energy(View<const Complex> symbols);

double largest_magnitude(View<const Complex> symbols);

bool is_real(View<const Complex> symbols);

// These return the symbols scaled to unit mean power, and to unit total energy. They must not all
// be 0.
std::vector<Complex> unit_power(View<const Complex> symbols);
std::vector<Complex> unit_norm(View<const Complex> symbols);

// Returns the thresholds that turn a standard normal variable into one of `points` equally likely
// symbols. A normal that is above k of them selects point k.
std::vector<float> symbol_thresholds(int points);

}  // namespace syncbound::detail
