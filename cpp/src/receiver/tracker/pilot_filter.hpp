// The coefficients of the Kalman filter over a block's pilots. They depend neither on the samples
// nor on the hypothesis of carrier frequency offset and drift.
//
// The filter runs from the last pilot to the first. At the index k, its state m[k] is the mean of
// the belief's state c[k] given the pilots from k on, and has the error covariance P[k]. Its
// innovations give a hypothesis's likelihood.
#pragma once

#include <vector>

#include "receiver/tracker/belief.hpp"
#include "receiver/tracker/kernel.hpp"

namespace syncbound::detail {

// The symbols of a block as a tracker knows them. Energies are in noise of unit variance.
struct TrackedBlock {
  // The mean energy of a symbol is `snr`.
  TrackedBlock(const Link& link, double snr);

  std::vector<int> pilot_indices;
  std::vector<double> pilot_powers;  // with a mean of 1
  double pilot_energy;
  std::vector<int> data_indices;
  double data_energy;
};

// The filter just after it has taken one pilot.
struct PilotState {
  Eigen::MatrixXd covariance;
  Eigen::VectorXd gain;
};

constexpr double least_sample_power = 1e-12;  // A weaker symbol's sample says nothing.

// Returns the update for a symbol of the given power, from the result of observe().
Update update_of(double power, double energy, double precision);

template <class T>
void append_column(std::vector<T>& table, const Eigen::VectorXd& column) {
  for (const double value : column) table.push_back(static_cast<T>(value));
}

class PilotFilterDesign {
 public:
  // Unless `states` is null, it receives the state at each pilot. For a steady belief, only the
  // first pilot's state has a covariance.
  PilotFilterDesign(const Belief& belief, const TrackedBlock& block,
                    std::vector<PilotState>* states = nullptr);

  // Returns the kernels' view, which points into this object.
  [[nodiscard]] PilotFilter view() const;

 private:
  int rank_;
  std::vector<int> indices_;
  std::vector<float> decays_;
  std::vector<float> shapes_;
  std::vector<Update> updates_;
  std::vector<float> gains_;
};

}  // namespace syncbound::detail
