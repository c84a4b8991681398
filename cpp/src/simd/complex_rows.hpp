// Rows of complex numbers in single precision, for kernels whose lanes hold consecutive symbols.
#pragma once

#include <algorithm>
#include <vector>

#include "simd/kernel.hpp"
#include "simd/pairs.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {

// Returns the count rounded up to a whole number of the widest vectors.
inline int padded(int count) { return static_cast<int>(divide_up(count, batch_size)) * batch_size; }

// Each row holds its real parts and then its imaginary parts. Both are padded, and start as zeros.
// A vector that starts in the last row may reach beyond it.
class ComplexRows {
 public:
  ComplexRows() = default;
  ComplexRows(int rows, int columns)
      : stride_(padded(columns)), values_(std::size_t{2} * rows * stride_ + batch_size) {}

  // These return the kernels' view of the rows from `row` on.
  SplitRows<float> from(int row) { return {&values_[index(row, 0)], stride_}; }
  [[nodiscard]] SplitRows<const float> view(int row) const {
    return {&values_[index(row, 0)], stride_};
  }

  [[nodiscard]] Pair<float> at(int row, int column) const {
    return {values_[index(row, column)], values_[index(row, column) + stride_]};
  }
  void set(int row, int column, Pair<float> value) {
    values_[index(row, column)] = value.re;
    values_[index(row, column) + stride_] = value.im;
  }

  void set_zero() { std::fill(values_.begin(), values_.end(), 0.0F); }

  // Copies `count` consecutive entries of a row of `source`.
  void copy(int row, int column, const ComplexRows& source, int source_row, int first, int count) {
    for (const int part : {0, 1}) {
      std::copy_n(&source.values_[source.index(source_row, first + part * source.stride_)], count,
                  &values_[index(row, column + part * stride_)]);
    }
  }

 private:
  [[nodiscard]] std::size_t index(int row, int column) const {
    return std::size_t{2} * row * stride_ + column;
  }

  int stride_ = 0;
  std::vector<float> values_;
};

}  // namespace syncbound::detail
