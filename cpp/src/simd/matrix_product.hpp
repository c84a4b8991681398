// The product of complex matrices on the processor's widest vectors. Eigen's own is compiled for
// the oldest processor, and is several times slower.
#pragma once

#include <Eigen/Core>

#include "simd/dispatch.hpp"
#include "simd/kernel.hpp"
#include "simd/pairs.hpp"

namespace syncbound::detail {

using ComplexMatrixView = Eigen::Ref<const Eigen::MatrixXcd>;

// Resizes `product`, which must be neither of the factors.
inline void multiply(const ComplexMatrixView& left, const ComplexMatrixView& right,
                     Eigen::MatrixXcd& product) {
  product.resize(left.rows(), right.cols());
  const auto columns_of = [](const ComplexMatrixView& matrix) {
    return ComplexColumns{as_pairs(matrix.data()), static_cast<int>(matrix.rows()),
                          static_cast<int>(matrix.cols()), matrix.outerStride()};
  };
  kernels<MatrixKernels>().multiply(columns_of(left), columns_of(right), as_pairs(product.data()));
}

}  // namespace syncbound::detail
