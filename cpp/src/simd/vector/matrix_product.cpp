// The kernel that multiplies complex matrices. A vector holds consecutive entries of a column.
#include "simd/kernel.hpp"
#include "simd/vector/complex.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {
namespace {

constexpr int entries_per_vector = lanes<Doubles> / 2;

// Computes `Vectors` vectors of rows, from `row` on, in each of `Columns` columns. Four such sums
// hide the latency of a multiply-add.
template <int Vectors, int Columns>
SYNCBOUND_INLINE void multiply_tile(const ComplexColumns& left, const ComplexColumns& right,
                                    int row, std::ptrdiff_t column, Pair<double>* product) {
  int rows[Vectors];  // The last vector of a column may overlap the one before.
  for (int i = 0; i < Vectors; ++i)
    rows[i] = min(row + i * entries_per_vector, left.rows - entries_per_vector);
  Doubles by_real[Vectors][Columns] = {};
  Doubles by_imaginary[Vectors][Columns] = {};
  const Pair<double>* factors = right.values + column * right.stride;
  for (int k = 0; k < left.columns; ++k) {
    for (int i = 0; i < Vectors; ++i) {
      const auto entries = load_once<Doubles>(left.values + k * left.stride + rows[i]);
      for (int j = 0; j < Columns; ++j) {
        by_real[i][j] += entries * factors[j * right.stride + k].re;
        by_imaginary[i][j] += entries * factors[j * right.stride + k].im;
      }
    }
  }
  for (int i = 0; i < Vectors; ++i) {
    for (int j = 0; j < Columns; ++j)
      store(product + (column + j) * left.rows + rows[i],
            by_real[i][j] + times_i(by_imaginary[i][j]));
  }
}

template <int Columns>
SYNCBOUND_INLINE void multiply_columns(const ComplexColumns& left, const ComplexColumns& right,
                                       int column, Pair<double>* product) {
  constexpr int vectors = 4 / Columns;
  int row = 0;
  for (; row + (vectors - 1) * entries_per_vector < left.rows; row += vectors * entries_per_vector)
    multiply_tile<vectors, Columns>(left, right, row, column, product);
  for (; row < left.rows; row += entries_per_vector)
    multiply_tile<1, Columns>(left, right, row, column, product);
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
  int column = 0;
  for (; column + 4 <= right.columns; column += 4)
    multiply_columns<4>(left, right, column, product);
  for (; column + 2 <= right.columns; column += 2)
    multiply_columns<2>(left, right, column, product);
  if (column < right.columns) multiply_columns<1>(left, right, column, product);
}

}  // namespace syncbound::detail::SYNCBOUND_ISA

namespace syncbound::detail {
const MatrixKernels MatrixKernels::SYNCBOUND_ISA = {SYNCBOUND_ISA::multiply_matrices};
}  // namespace syncbound::detail
