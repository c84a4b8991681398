#include "support/eigenmodes.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>

// Eigen's own hypot calls std::isnan, which the library must not: see is_nan. This changes only our
// copy of Eigen, which has a namespace of its own.
template <>
inline double Eigen::numext::hypot<double>(const double& x, const double& y) {
  return std::hypot(x, y);
}

namespace syncbound::detail {

Eigenmodes eigenmodes_of(const Eigen::MatrixXd& covariance) {
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(covariance);
  return {solver.eigenvalues().reverse().cwiseMax(0), solver.eigenvectors().rowwise().reverse()};
}

// Eigen's complex solver would add 8 s to every build, and 25 s to one with sanitizers.
// A real matrix of twice the size has each eigenvector twice, in two phases. If a direction were
// missing at the end, one of those would have had at least the part 1 / size of its power in it.
HermitianModes hermitian_modes_of(const Eigen::MatrixXcd& matrix) {
  const Eigen::Index size = matrix.rows();
  Eigen::MatrixXd doubled(2 * size, 2 * size);
  doubled << matrix.real(), -matrix.imag(), matrix.imag(), matrix.real();
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(doubled);
  HermitianModes modes = {Eigen::VectorXd::Zero(size), Eigen::MatrixXcd::Identity(size, size)};
  Eigen::VectorXcd vector(size);
  for (Eigen::Index next = 2 * size - 1, found = 0; next >= 0 && found < size; --next) {
    vector.real() = solver.eigenvectors().col(next).head(size);
    vector.imag() = solver.eigenvectors().col(next).tail(size);
    for (Eigen::Index k = 0; k < found; ++k)
      vector -= modes.vectors.col(k).dot(vector) * modes.vectors.col(k);
    if (2 * static_cast<double>(size) * vector.squaredNorm() < 1) continue;
    modes.values[found] = solver.eigenvalues()[next];
    modes.vectors.col(found++) = vector.normalized();
  }
  return modes;
}

Eigen::MatrixXd principal_modes(const Eigen::MatrixXd& factor, double least_power) {
  const Eigenmodes modes = eigenmodes_of(factor.transpose() * factor);
  const auto kept =
      (modes.values.array() >= least_power * static_cast<double>(factor.rows())).count();
  return factor * modes.vectors.leftCols(std::max<Eigen::Index>(kept, 1));
}

}  // namespace syncbound::detail
