#include "receiver/tracker/belief.hpp"

#include <algorithm>

#include "model/doppler.hpp"
#include "model/link.hpp"
#include "support/eigenmodes.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {

Belief::Belief(const Link& link, double energy) : decay_rate(square(link.phase_noise) / 2) {
  const Fading fading = fading_of(link);
  const Eigen::MatrixXd scattering = doppler_modes(link);
  Eigen::MatrixXd factor(scattering.rows(), scattering.cols() + 1);
  factor.leftCols(scattering.cols()) = std::sqrt(fading.variance) * scattering;
  factor.col(scattering.cols()).setConstant(fading.mean);
  shapes = principal_modes(
      factor, std::max(least_mode_energy / (energy * block_length(link)), least_belief_mode_power));
}

Belief Belief::among(const std::vector<int>& indices) const {
  Eigen::MatrixXd rows(indices.size(), rank());
  for (int k = 0; k < length(indices); ++k) rows.row(k) = shapes.row(indices[k]);
  rows = principal_modes(rows, least_mode_energy / length(indices));
  Belief reduced = *this;
  reduced.shapes.setZero(shapes.rows(), rows.cols());
  for (int k = 0; k < length(indices); ++k) reduced.shapes.row(indices[k]) = rows.row(k);
  return reduced;
}

void Belief::predict(Eigen::MatrixXd& covariance, int lag) const {
  if (steady()) return;
  covariance *= square(decay(lag));
  covariance.diagonal().array() += renewal(lag);
}

double observe(int rank, const double* shape, double energy, double* covariance, double* spread) {
  double variance = 0;
  for (std::ptrdiff_t row = 0; row < rank; ++row) {
    double sum = 0;
    for (int column = 0; column < rank; ++column)
      sum += covariance[row * rank + column] * shape[column];
    spread[row] = sum;
    variance += sum * shape[row];
  }
  const double precision = 1 / (1 + energy * std::max(variance, 0.0));
  // A scalar state has a form without cancellation, which holds at any SNR.
  if (rank == 1) {
    covariance[0] *= precision;
    return precision;
  }
  for (std::ptrdiff_t row = 0; row < rank; ++row) {
    for (int column = 0; column < rank; ++column)
      covariance[row * rank + column] -= energy * precision * (spread[row] * spread[column]);
  }
  return precision;
}

}  // namespace syncbound::detail
