// What a tracker assumes about a block's gain u, once the carrier frequency offset (CFO) and its
// drift are taken out. u is a circular Gaussian process with zero mean and the covariance
//
//   (K + J0(2 pi doppler lag)) / (K + 1) * exp(-phase_noise^2 |lag| / 2).
//
// As a state-space model, u[k] = shapes.row(k) . c[k]. The entries of the state c are independent
// first-order autoregressions of unit variance, so a Kalman filter is exact.
#pragma once

#include <Eigen/Core>
#include <syncbound/link.hpp>
#include <vector>

namespace syncbound::detail {

// A mode is left out if the whole block receives less energy from it than this part of the noise in
// one sample. Weaker modes than the second number are rounding errors.
constexpr double least_mode_energy = 0.005;
constexpr double least_belief_mode_power = 1e-13;

struct Belief {
  // Modes that stay far below the noise are left out. `energy` is the largest mean energy of a
  // symbol, in noise of unit variance.
  Belief(const Link& link, double energy);

  // Returns the belief for a receiver at 0 dB that has only the symbols at these indices. Its rank
  // may be lower, and it holds at no other index.
  [[nodiscard]] Belief among(const std::vector<int>& indices) const;

  [[nodiscard]] int rank() const { return static_cast<int>(shapes.cols()); }
  // Whether the state is constant over the block, as it is without phase noise.
  [[nodiscard]] bool steady() const { return decay_rate == 0; }

  // The correlation of the state over `lag` symbols, and the variance that is new after them.
  [[nodiscard]] double decay(int lag) const { return std::exp(-decay_rate * lag); }
  [[nodiscard]] double renewal(int lag) const { return -std::expm1(-2 * decay_rate * lag); }

  // The covariance of the state after `lag` more symbols.
  void predict(Eigen::MatrixXd& covariance, int lag) const;

  [[nodiscard]] double covariance(int first, int second) const {
    return shapes.row(first).dot(shapes.row(second)) * decay(std::abs(first - second));
  }

  Eigen::MatrixXd shapes;  // [symbol][mode]
  double decay_rate;       // per symbol
};

// The Kalman filter's update of the state's covariance, by a sample of sqrt(energy) * shape . c in
// noise of unit variance. It writes covariance * shape to `spread` first, and returns the inverse
// of the innovation's variance. The arrays have `rank` rows.
double observe(int rank, const double* shape, double energy, double* covariance, double* spread);

}  // namespace syncbound::detail
