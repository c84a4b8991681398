#include "receiver/tracker/sensitivity.hpp"

#include <algorithm>

#include "support/numeric.hpp"

namespace syncbound::detail {

Curvature::Curvature(const Eigen::Matrix3d& moments) {
  const auto without_phase = [&](int i, int j) {
    return moments(i, j) - moments(0, i) * moments(0, j) / moments(0, 0);
  };
  frequency = std::max(without_phase(1, 1), 0.0);
  mixed = without_phase(1, 2);
  drift = std::max(without_phase(2, 2), 0.0);
}

double Curvature::of_free_drift(double stiffness) const {
  return std::max(drift + mixed * best_shear(stiffness), 0.0);
}

// An error multiplies the gain by 1 + j times its phase. So this filters each of the belief's
// shapes times the phase of a unit of each error, and sums the products of the innovations.
Curvature cost_curvature(const Belief& belief, const TrackedBlock& block, int data_symbols) {
  std::vector<std::pair<int, double>> observed;  // indices and energies
  observed.reserve(block.pilot_indices.size() + data_symbols);
  for (int pilot = 0; pilot < length(block.pilot_indices); ++pilot)
    observed.emplace_back(block.pilot_indices[pilot],
                          block.pilot_powers[pilot] * block.pilot_energy);
  for (int symbol = 0; symbol < data_symbols; ++symbol)
    observed.emplace_back(block.data_indices[symbol], block.data_energy);
  std::sort(observed.begin(), observed.end());

  const Eigen::Index rank = belief.rank();
  Eigen::MatrixXd covariance = Eigen::MatrixXd::Identity(rank, rank);
  Eigen::MatrixXd states = Eigen::MatrixXd::Zero(rank, 3 * rank);  // a column for each signal
  Eigen::VectorXd shape(rank);
  Eigen::VectorXd spread(rank);
  Eigen::MatrixXd innovations(rank, 3);
  auto innovation_list = Eigen::RowVectorXd::Map(innovations.data(), 3 * rank);
  Eigen::Matrix3d moments = Eigen::Matrix3d::Zero();
  int previous = observed.front().first;
  for (const auto& [index, energy] : observed) {
    const int lag = index - std::exchange(previous, index);
    belief.predict(covariance, lag);
    states *= belief.decay(lag);
    shape = belief.shapes.row(index);
    const double weight =
        energy * observe(belief.rank(), shape.data(), energy, covariance.data(), spread.data());
    innovations.noalias() = shape * Eigen::RowVector3d(1, 2 * pi * index, pi * index * index);
    innovation_list -= shape.transpose().lazyProduct(states);
    states += weight * spread.lazyProduct(innovation_list);
    moments += weight * innovations.transpose().lazyProduct(innovations);
  }
  return Curvature(moments);
}

int nearest_to(const std::vector<int>& sorted, int index) {
  const auto next = std::lower_bound(sorted.begin(), sorted.end() - 1, index);
  return next != sorted.begin() && index - *(next - 1) < *next - index ? *(next - 1) : *next;
}

FrequencyAndDrift extrapolation_of(const TrackedBlock& block, int data_symbols) {
  FrequencyAndDrift most;
  for (int symbol = 0; symbol < data_symbols; ++symbol) {
    const int index = block.data_indices[symbol];
    const int nearest = nearest_to(block.pilot_indices, index);
    most.frequency = std::max<double>(most.frequency, std::abs(index - nearest));
    most.drift = std::max(most.drift, std::abs(square(index) - square(nearest)) / 2);
  }
  return most;
}

}  // namespace syncbound::detail
