// The posterior of an OFDM block's state, given its pilots and a hypothesis. With the pilots'
// matrix A and their derotated samples z, the state has the information matrix J = I + A^H A and
// the mean J^-1 A^H z. Each OFDM symbol's pilots are projected on the components once for each
// timing offset, and the carrier frequency offset (CFO) only rotates those projections.
#pragma once

#include "model/timing_phases.hpp"
#include "receiver/tracker/filters.hpp"
#include "receiver/tracker/grid/grid_belief.hpp"

namespace syncbound::detail {

// This class has working memory, and keeps references to the belief and the samples.
class GridPosterior {
 public:
  GridPosterior(const GridBelief& belief, const TrackedBlock& block, const MatchedSamples& samples,
                Workers& workers);

  [[nodiscard]] const Eigen::MatrixXcd& information() const { return information_; }

  void load_samples();

  // Rotates the samples back by a timing offset. The functions below concern that offset.
  void set_delay(double delay);
  [[nodiscard]] const ComplexRows& timing_phases() const { return timing_phases_.phases(); }

  // Starts on some CFOs. The two functions below concern those, in the same order.
  void set_frequencies(const std::vector<double>& frequencies);
  // Returns minus the log likelihood.
  [[nodiscard]] double cost(int hypothesis) const;
  // Returns the means of the states, with a column for each [hypothesis][window].
  const Eigen::MatrixXcd& means();

 private:
  const GridBelief* belief_;
  const MatchedSamples* samples_;
  double energy_;
  std::vector<double> precisions_;            // [pilot], of a matched sample
  std::vector<Eigen::MatrixXcd> projectors_;  // [pilot symbol]
  Eigen::MatrixXcd information_;
  Eigen::MatrixXcd whitening_;  // J^-1 is its adjoint times itself.
  Eigen::MatrixXcd whitening_adjoint_;

  TimingPhases timing_phases_;
  Eigen::MatrixXcd pilot_samples_;  // [pilot][window]
  // These two are for the pilots of one OFDM symbol.
  Eigen::VectorXcd derotations_;
  Eigen::MatrixXcd derotated_;
  double sample_energy_ = 0;
  std::vector<Eigen::MatrixXcd> projections_;  // [pilot symbol], each [component][window]
  Eigen::MatrixXcd correlations_;              // A^H z
  Eigen::MatrixXcd whitened_;
  Eigen::MatrixXcd means_;
};

}  // namespace syncbound::detail
