#include "bound/mgf/markov.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

constexpr int small = 4;  // Up to this many states, fixed-size matrices padded with zeros.

// The first `Order` terms of a Taylor series with matrix coefficients, times exp(log_scale).
template <class Matrix, int Order>
struct Series {
  Matrix terms[Order];
  double log_scale = 0;

  void rescale() {
    const double size = std::sqrt(terms[0].squaredNorm());
    if ((size > 1e-30 && size < 1e30) || size == 0) return;
    for (Matrix& term : terms) term *= 1 / size;
    log_scale += std::log(size);
  }

  template <class Square>
  void multiply(const Series<Square, Order>& right) {
    Series product;
    for (int k = 0; k < Order; ++k) {
      product.terms[k].noalias() = terms[0] * right.terms[k];
      for (int j = 1; j <= k; ++j) product.terms[k].noalias() += terms[j] * right.terms[k - j];
    }
    product.log_scale = log_scale + right.log_scale;
    *this = std::move(product);
    rescale();
  }
};

// Returns the sums of the row 1^T A^steps / states. `entry(index, k)` is a term of one entry.
template <class Number, int Size, int Order, class Entry>
Series<Eigen::Matrix<Number, 1, 1>, Order> power(Entry entry, int states, int steps) {
  const int size = Size == Eigen::Dynamic ? states : Size;
  Series<Eigen::Matrix<Number, Size, Size>, Order> base;
  Series<Eigen::Matrix<Number, 1, Size>, Order> row;
  for (int k = 0; k < Order; ++k) {
    base.terms[k].setZero(size, size);
    row.terms[k].setZero(1, size);
    for (int j = 0; j < states; ++j) {
      for (int i = 0; i < states; ++i) base.terms[k](i, j) = entry(j * states + i, k);
    }
  }
  for (int i = 0; i < states; ++i) row.terms[0](i) = 1.0 / states;
  base.rescale();
  for (; steps > 0; steps /= 2) {
    if (steps % 2 == 1) row.multiply(base);
    if (steps > 1) base.multiply(base);
  }
  Series<Eigen::Matrix<Number, 1, 1>, Order> sums;
  for (int k = 0; k < Order; ++k) sums.terms[k](0) = row.terms[k].sum();
  sums.log_scale = row.log_scale;
  return sums;
}

Cumulants logarithm(const Jet& jet, double times) {
  const double value = std::max(jet.value, 1e-300);
  const double mean = jet.first / value;
  return {times * std::log(value), times * mean,
          times * std::max(jet.second / value - mean * mean, 0.0)};
}

}  // namespace

Scaled& Scaled::operator*=(const Scaled& other) {
  const Complex a = mantissa;
  const Complex b = other.mantissa;
  mantissa = {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
  log_scale += other.log_scale;
  const double size = std::abs(mantissa.real()) + std::abs(mantissa.imag());
  if ((size < 1e-100 || size > 1e100) && size > 0) {
    mantissa /= size;
    log_scale += std::log(size);
  }
  return *this;
}

Cumulants chain_cumulants(const Jet* matrix, int states, int steps) {
  if (states == 1) return logarithm(*matrix, steps);
  const auto entry = [matrix](int index, int k) {
    const Jet& jet = matrix[index];
    const double terms[] = {jet.value, jet.first, jet.second / 2};
    return terms[k];
  };
  const auto sums = states <= small ? power<double, small, 3>(entry, states, steps)
                                    : power<double, Eigen::Dynamic, 3>(entry, states, steps);
  Cumulants result = logarithm({sums.terms[0](0), sums.terms[1](0), 2 * sums.terms[2](0)}, 1);
  result.value += sums.log_scale;
  return result;
}

Scaled chain_value(const Complex* matrix, int states, int steps) {
  if (states == 1) {
    Scaled result;
    Scaled base;
    for (base *= {*matrix, 0}; steps > 0; steps /= 2, base *= base) {
      if (steps % 2 == 1) result *= base;
    }
    return result;
  }
  const auto entry = [matrix](int index, int /*term*/) { return matrix[index]; };
  const auto sums = states <= small ? power<Complex, small, 1>(entry, states, steps)
                                    : power<Complex, Eigen::Dynamic, 1>(entry, states, steps);
  return {sums.terms[0](0), sums.log_scale};
}

}  // namespace syncbound::detail
