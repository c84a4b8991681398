#include "model/sampled_pulse.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "simd/dispatch.hpp"
#include "simd/kernel.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

// They fit a sample to 1e-8 in the widest band: a roll-off of 1 at two samples a symbol.
constexpr int polynomial_terms = 10;
constexpr int pulse_rows = 3;  // the pulse and two derivatives

using Polynomial = std::array<double, polynomial_terms>;

// The powers' coefficients of the polynomial through the points, by divided differences.
Polynomial interpolate(const Polynomial& nodes, Polynomial values) {
  for (int order = 1; order < polynomial_terms; ++order) {
    for (int k = polynomial_terms - 1; k >= order; --k)
      values[k] = (values[k] - values[k - 1]) / (nodes[k] - nodes[k - order]);
  }
  for (int order = polynomial_terms - 2; order >= 0; --order) {
    for (int k = order; k < polynomial_terms - 1; ++k) values[k] -= nodes[order] * values[k + 1];
  }
  return values;
}

}  // namespace

SampledPulse::SampledPulse(PulseShape shape, int upsampling, int reach)
    : upsampling_(upsampling),
      half_(reach * upsampling),
      size_(2 * half_ + 2),
      coefficients_(static_cast<std::size_t>(polynomial_terms) * size_),
      samples_(pulse_rows * (size_ + modulation_padding) + modulation_padding) {
  Polynomial nodes;  // Chebyshev's, for the fraction less a half
  for (int k = 0; k < polynomial_terms; ++k)
    nodes[k] = std::cos(pi * (k + 0.5) / polynomial_terms) / 2;
  for (int i = 0; i <= half_; ++i) {
    Polynomial values;
    for (int k = 0; k < polynomial_terms; ++k)
      values[k] = shape.at((i - half_ - 0.5 - nodes[k]) / upsampling) / std::sqrt(upsampling);
    values = interpolate(nodes, values);
    for (int power = 0; power < polynomial_terms; ++power) {  // The pulse is even.
      coefficients_[power * size_ + i] = values[power];
      coefficients_[(power + 1) * size_ - 1 - i] = power % 2 == 0 ? values[power] : -values[power];
    }
  }
}

void SampledPulse::set_delay(double delay, int derivatives) {
  const double whole = std::floor(delay * upsampling_);
  const double fraction = delay * upsampling_ - whole - 0.5;
  start_ = static_cast<int>(whole) - half_;
  // The sum over the powers is a filter with real taps, which takes two samples as one pair.
  std::array<Pair<double>, polynomial_terms> powers;
  std::array<int, polynomial_terms> rows;
  for (int k = 0; k < polynomial_terms; ++k) {
    powers[k] = {k == 0 ? 1 : fraction * powers[k - 1].re, 0};
    rows[k] = k * size_ / 2;
  }
  for (int order = 0; order <= derivatives; ++order) {
    double* row = &samples_[modulation_padding + order * (size_ + modulation_padding)];
    kernels<FilterKernels>().filter({&powers[order], &rows[order], polynomial_terms - order, true},
                                    reinterpret_cast<const Pair<double>*>(coefficients_.data()),
                                    size_ / 2, reinterpret_cast<Pair<double>*>(row));
    for (int k = polynomial_terms - 1; k > order; --k)
      powers[k].re = k * upsampling_ * powers[k - 1].re;
  }
}

Modulation SampledPulse::carrying(const Complex* symbols, const int* centres, int count,
                                  int derivative) const {
  return {&samples_[modulation_padding + derivative * (size_ + modulation_padding)], size_,
          reinterpret_cast<const Pair<double>*>(symbols), centres, count};
}

int pilot_reach_in_window(PulseShape shape, int span, double max_delay) {
  return std::min(span + shape.margin() + 2 + static_cast<int>(max_delay), pilot_reach);
}

}  // namespace syncbound::detail
