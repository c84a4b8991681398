#include "model/sampled_pulse.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "model/layout.hpp"
#include "simd/dispatch.hpp"
#include "simd/kernel.hpp"
#include "simd/pairs.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

// This many terms fit a sample to 1e-8 in the worst case: a roll-off of 1 at two samples per
// symbol.
constexpr int polynomial_terms = 10;
constexpr int pulse_rows = 3;  // the pulse and two derivatives

using Polynomial = std::array<double, polynomial_terms>;

// Returns the coefficients, lowest power first, of the polynomial that takes `values` at `nodes`.
// It uses Newton's divided differences.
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

// The coefficients of each sample's polynomial, as [power][sample].
struct PolynomialRows {
  const Pair<double>* coefficients;
  int stride;
  int terms;
};

// Writes a derivative of the first `count` samples. The sum over the powers is an FIR filter with
// real taps along the rows.
void evaluate_rows(PolynomialRows rows, double delay, int upsampling, int order, int count,
                   Pair<double>* samples) {
  const double fraction = delay * upsampling - std::floor(delay * upsampling) - 0.5;
  std::array<Pair<double>, polynomial_terms> powers;
  std::array<int, polynomial_terms> offsets;
  for (int k = 0; k < rows.terms; ++k) {
    powers[k] = {k == 0 ? 1 : fraction * powers[k - 1].re, 0};
    offsets[k] = k * rows.stride;
  }
  for (int done = 0; done < order; ++done) {
    for (int k = rows.terms - 1; k > done; --k) powers[k].re = k * upsampling * powers[k - 1].re;
  }
  kernels<FilterKernels>().filter({&powers[order], &offsets[order], rows.terms - order, true},
                                  rows.coefficients, count, samples);
}

// With more samples per symbol, the higher powers fall below the polynomials' own error.
int needed_terms(int upsampling) {
  constexpr double negligible_term = 1e-9;
  int terms = 0;
  for (double term = 1; term > negligible_term && terms < polynomial_terms;)
    term *= pi / upsampling / ++terms;
  return terms;
}

}  // namespace

SampledPulse::SampledPulse(PulseShape shape, int upsampling, int reach)
    : upsampling_(upsampling),
      samples_before_centre_(reach * upsampling),
      size_(2 * samples_before_centre_ + 2),
      coefficients_(static_cast<std::size_t>(polynomial_terms) * size_),
      samples_(row_start(pulse_rows)) {
  // The polynomials' variable is the fractional delay less 1/2, and these are its Chebyshev nodes.
  Polynomial nodes;
  for (int k = 0; k < polynomial_terms; ++k)
    nodes[k] = std::cos(pi * (k + 0.5) / polynomial_terms) / 2;
  for (int i = 0; i <= samples_before_centre_; ++i) {
    Polynomial values;
    for (int k = 0; k < polynomial_terms; ++k)
      values[k] = shape.at((i - samples_before_centre_ - 0.5 - nodes[k]) / upsampling) /
                  std::sqrt(upsampling);
    values = interpolate(nodes, values);
    // The pulse is even, so its second half mirrors the first.
    for (int power = 0; power < polynomial_terms; ++power) {
      coefficients_[power * size_ + i] = values[power];
      coefficients_[(power + 1) * size_ - 1 - i] = power % 2 == 0 ? values[power] : -values[power];
    }
  }
}

void SampledPulse::set_delay(double delay, int derivatives) {
  start_ = static_cast<int>(std::floor(delay * upsampling_)) - samples_before_centre_;
  // The filter kernel takes two consecutive samples as one complex number.
  const PolynomialRows rows = {reinterpret_cast<const Pair<double>*>(coefficients_.data()),
                               size_ / 2, polynomial_terms};
  for (int order = 0; order <= derivatives; ++order) {
    evaluate_rows(rows, delay, upsampling_, order, size_ / 2,
                  reinterpret_cast<Pair<double>*>(&samples_[row_start(order)]));
  }
}

void SampledPulse::modulate(const Complex* symbols, const int* centres, int count, int derivative,
                            int first, int samples, Pair<double>* waveform) const {
  const Modulation modulation = {&samples_[row_start(derivative)], size_, as_pairs(symbols),
                                 centres, count};
  kernels<ModulationKernels>().modulate(modulation, first - start_, samples, waveform);
}

SampledWaveform::SampledWaveform(SampledPulse pulse, const std::vector<Complex>& symbols,
                                 const std::vector<int>& centres)
    : upsampling_(pulse.upsampling_),
      first_(centres.front() - pulse.samples_before_centre_),
      size_(centres.back() - centres.front() + pulse.size_),
      terms_(needed_terms(upsampling_)) {
  std::vector<Complex> coefficients(std::size_t{1} * terms_ * size_ + modulation_padding);
  pulse.start_ = -pulse.samples_before_centre_;
  for (std::ptrdiff_t power = 0; power < terms_; ++power) {
    std::copy_n(&pulse.coefficients_[power * pulse.size_], pulse.size_,
                &pulse.samples_[pulse.row_start(0)]);
    pulse.modulate(symbols.data(), centres.data(), length(symbols), 0, first_, size_,
                   as_pairs(&coefficients[power * size_]));
  }
  coefficients_ = std::make_shared<const std::vector<Complex>>(std::move(coefficients));
}

int SampledWaveform::start(double delay) const {
  return first_ + static_cast<int>(std::floor(delay * upsampling_));
}

void SampledWaveform::sample(double delay, int derivative, int first, int count,
                             Complex* samples) const {
  evaluate_rows({as_pairs(&(*coefficients_)[first - start(delay)]), size_, terms_}, delay,
                upsampling_, derivative, count, as_pairs(samples));
}

SampledPulse pilot_pulse(int pilots, const Receiver& receiver) {
  const PulseShape shape(receiver);
  const int across_window =
      pilot_span(pilots, receiver) + shape.margin() + 2 + static_cast<int>(receiver.max_delay);
  return {shape, receiver.upsampling, std::min(across_window, pilot_reach)};
}

}  // namespace syncbound::detail
