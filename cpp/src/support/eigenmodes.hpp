// The eigendecomposition of a covariance matrix, and of a Hermitian form.
#pragma once

#include <Eigen/Core>

namespace syncbound::detail {

struct Eigenmodes {
  Eigen::VectorXd values;   // in decreasing order, and never negative
  Eigen::MatrixXd vectors;  // one column of unit norm for each value
};

Eigenmodes eigenmodes_of(const Eigen::MatrixXd& covariance);

// The same for a Hermitian matrix, whose values may be negative.
struct HermitianModes {
  Eigen::VectorXd values;
  Eigen::MatrixXcd vectors;
};

HermitianModes hermitian_modes_of(const Eigen::MatrixXcd& matrix);

// The covariance of a process is factor * factor^T. This returns the factor of the same covariance
// whose columns are orthogonal and in order of decreasing power, which is the process's
// Karhunen-Loève expansion. Columns whose mean square is below `least_power` are left out, but the
// first is always kept.
Eigen::MatrixXd principal_modes(const Eigen::MatrixXd& factor, double least_power);

}  // namespace syncbound::detail
