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

Eigen::MatrixXd principal_modes(const Eigen::MatrixXd& factor, double least_power) {
  const Eigenmodes modes = eigenmodes_of(factor.transpose() * factor);
  const auto kept =
      (modes.values.array() >= least_power * static_cast<double>(factor.rows())).count();
  return factor * modes.vectors.leftCols(std::max<Eigen::Index>(kept, 1));
}

}  // namespace syncbound::detail
