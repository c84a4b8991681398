#include "bound/mgf/markov.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

// Chains of up to this many states, such as that of 16-QAM, use fixed-size matrices that are padded
// with zeros. Their products are unrolled and allocate nothing.
constexpr int fixed_states = 4;

// The first `Order` terms of a Taylor series, times exp(log_scale).
template <class Term, int Order>
struct TaylorSeries {
  Term terms[Order];
  double log_scale = 0;
};

// Moves the size of the matrices into the scale before their products can overflow or underflow.
template <class Matrix, int Order>
void rescale_series(TaylorSeries<Matrix, Order>& series) {
  const double size = std::sqrt(series.terms[0].squaredNorm());
  if ((size > 1e-30 && size < 1e30) || size == 0) return;
  for (Matrix& term : series.terms) term *= 1 / size;
  series.log_scale += std::log(size);
}

// Replaces `left` by its product with `right`, which may be the same object.
template <class Matrix, class Square, int Order>
void multiply_series(TaylorSeries<Matrix, Order>& left, const TaylorSeries<Square, Order>& right) {
  TaylorSeries<Matrix, Order> product;
  for (int k = 0; k < Order; ++k) {
    auto& term = product.terms[k];
    if constexpr (Matrix::ColsAtCompileTime == Eigen::Dynamic) {
      // Eigen compiles `=` and `+=` of a dynamic product separately, and each is slow to compile.
      term.setZero(left.terms[0].rows(), left.terms[0].cols());
      term.noalias() += left.terms[0] * right.terms[k];
    } else {
      term.noalias() = left.terms[0] * right.terms[k];
    }
    for (int j = 1; j <= k; ++j) term.noalias() += left.terms[j] * right.terms[k - j];
  }
  product.log_scale = left.log_scale + right.log_scale;
  left = std::move(product);
  rescale_series(left);
}

// Returns 1^T A^steps 1 / states, by repeated squaring. `entry(index, k)` is the Taylor term k of
// an entry of A.
template <class Number, int Size, int Order, class Entry>
TaylorSeries<Number, Order> mean_row_sum(Entry entry, int states, int steps) {
  const int size = Size == Eigen::Dynamic ? states : Size;
  TaylorSeries<Eigen::Matrix<Number, Size, Size>, Order> base;
  TaylorSeries<Eigen::Matrix<Number, 1, Size>, Order> row;
  for (int k = 0; k < Order; ++k) {
    base.terms[k].setZero(size, size);
    row.terms[k].setZero(1, size);
    for (int j = 0; j < states; ++j) {
      for (int i = 0; i < states; ++i) base.terms[k](i, j) = entry(j * states + i, k);
    }
  }
  for (int i = 0; i < states; ++i) row.terms[0](i) = 1.0 / states;
  rescale_series(base);
  for (; steps > 0; steps /= 2) {
    if (steps % 2 == 1) multiply_series(row, base);
    if (steps > 1) multiply_series(base, base);
  }
  TaylorSeries<Number, Order> sums;
  for (int k = 0; k < Order; ++k) sums.terms[k] = row.terms[k].sum();
  sums.log_scale = row.log_scale;
  return sums;
}

}  // namespace

ScaledComplex& ScaledComplex::operator*=(const ScaledComplex& other) {
  mantissa = times(mantissa, other.mantissa);
  log_scale += other.log_scale;
  const double size = std::abs(mantissa.real()) + std::abs(mantissa.imag());
  if ((size < 1e-100 || size > 1e100) && size > 0) {
    mantissa /= size;
    log_scale += std::log(size);
  }
  return *this;
}

ScaledComplex scaled_power(Complex base, int exponent) {
  ScaledComplex result;
  ScaledComplex factor;
  for (factor *= {base, 0}; exponent > 0; exponent /= 2, factor *= factor) {
    if (exponent % 2 == 1) result *= factor;
  }
  return result;
}

Cumulants cumulants_of(const Jet& mgf) {
  const double value = std::max(mgf.value, 1e-300);
  const double mean = mgf.first / value;
  return {std::log(value), mean, std::max(mgf.second / value - mean * mean, 0.0)};
}

Cumulants chain_cumulants(const Jet* matrix, int states, int steps) {
  const auto entry = [matrix](int index, int k) {
    const Jet& jet = matrix[index];
    const double terms[] = {jet.value, jet.first, jet.second / 2};
    return terms[k];
  };
  const auto sums = states <= fixed_states
                        ? mean_row_sum<double, fixed_states, 3>(entry, states, steps)
                        : mean_row_sum<double, Eigen::Dynamic, 3>(entry, states, steps);
  Cumulants result = cumulants_of({sums.terms[0], sums.terms[1], 2 * sums.terms[2]});
  result.value += sums.log_scale;
  return result;
}

ScaledComplex chain_value(const Complex* matrix, int states, int steps) {
  const auto entry = [matrix](int index, int /*term*/) { return matrix[index]; };
  const auto sums = states <= fixed_states
                        ? mean_row_sum<Complex, fixed_states, 1>(entry, states, steps)
                        : mean_row_sum<Complex, Eigen::Dynamic, 1>(entry, states, steps);
  return {sums.terms[0], sums.log_scale};
}

}  // namespace syncbound::detail
