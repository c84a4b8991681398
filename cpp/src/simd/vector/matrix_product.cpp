// The kernel that multiplies complex matrices. A vector holds consecutive entries of a column.
#include "simd/kernel.hpp"
#include "simd/vector/complex.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {
namespace {

constexpr int entries_per_vector = lanes<Doubles> / 2;

// Computes one vector of rows in each of `Columns` columns.
template <int Columns>
SYNCBOUND_INLINE void multiply_tile(const ComplexColumns& left, const ComplexColumns& right,
                                    int row, std::ptrdiff_t column, Pair<double>* product) {
  Doubles by_real[Columns] = {};
  Doubles by_imaginary[Columns] = {};
  const Pair<double>* factors = right.values + column * right.stride;
  for (int k = 0; k < left.columns; ++k) {
    const auto entries = load_once<Doubles>(left.values + k * left.stride + row);
    for (int j = 0; j < Columns; ++j) {
      by_real[j] += entries * factors[j * right.stride + k].re;
      by_imaginary[j] += entries * factors[j * right.stride + k].im;
    }
  }
  for (int j = 0; j < Columns; ++j)
    store(product + (column + j) * left.rows + row, by_real[j] + times_i(by_imaginary[j]));
}

void multiply_few_rows(const ComplexColumns& left, const ComplexColumns& right,
                       Pair<double>* product) {
  for (int column = 0; column < right.columns; ++column) {
    for (int row = 0; row < left.rows; ++row) {
      Pair<double> sum = {0, 0};
      for (int k = 0; k < left.columns; ++k)
        sum = sum + left.values[k * left.stride + row] * right.values[column * right.stride + k];
      *product++ = sum;
    }
  }
}

}  // namespace

void multiply_matrices(const ComplexColumns& left, const ComplexColumns& right,
                       Pair<double>* product) {
  if (left.rows < entries_per_vector) {
    multiply_few_rows(left, right, product);
    return;
  }
  for (int next = 0; next < left.rows; next += entries_per_vector) {
    const int row = min(next, left.rows - entries_per_vector);  // The last vector may overlap.
    int column = 0;
    for (; column + 4 <= right.columns; column += 4)
      multiply_tile<4>(left, right, row, column, product);
    for (; column + 2 <= right.columns; column += 2)
      multiply_tile<2>(left, right, row, column, product);
    if (column < right.columns) multiply_tile<1>(left, right, row, column, product);
  }
}

}  // namespace syncbound::detail::SYNCBOUND_ISA

namespace syncbound::detail {
const MatrixKernels MatrixKernels::SYNCBOUND_ISA = {SYNCBOUND_ISA::multiply_matrices};
}  // namespace syncbound::detail
