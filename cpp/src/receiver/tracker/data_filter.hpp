// The coefficients of the Kalman filter over a block's data. Like those of the pilot filter, they
// depend neither on the samples nor on the hypothesis.
//
// The data filter runs forwards on the pilot filter's error e[k] = c[k] - m[k]. Given all the
// pilots, that error is a Markov process (Rauch, Tung and Striebel's smoother, in reversed time):
//
//   e[k + 1] = G[k] (e[k] + the pilot filter's correction at k) + noise of covariance Q[k],
//
// with G[k] = decay P[k + 1] (decay^2 P[k + 1] + renewal I)^-1 and Q[k] = renewal / decay G[k].
// The mean of e is the smoother of "pilots", and "code" also updates e with each data sample. Over
// a run of data, every P has the same eigenvectors, so G and Q are diagonal in that basis, and m
// only decays from its value at the next pilot, which is called the run's anchor.
//
// Without phase noise, the state is constant. The data filter then simply continues from the pilot
// filter's last state.
#pragma once

#include <vector>

#include "receiver/tracker/pilot_filter.hpp"
#include "support/workers.hpp"

namespace syncbound::detail {

// This class has working memory, so each thread needs its own copy.
class DataFilterDesign {
 public:
  // `states` are those of the block's pilot filter.
  DataFilterDesign(const Belief& belief, const TrackedBlock& block,
                   const std::vector<PilotState>& states, Workers& workers);

  // Returns the kernels' view, which points into this object and to `gains`.
  [[nodiscard]] DataFilter view(const float* gains) const;

  // Completes the updates for a block, whose symbols' powers are already in `updates`. It writes
  // their precisions, and the gains as [data symbol][mode].
  void complete_updates(Update* updates, float* gains);

 private:
  void design_runs(const Belief& belief, const std::vector<PilotState>& states, Workers& workers);
  void add_data_run(const Belief& belief, const Eigen::MatrixXd& basis,
                    const Eigen::VectorXd& variances, int first);

  std::vector<int> indices_;
  double energy_;
  int rank_;

  std::vector<DataRun> runs_;
  std::vector<float> data_shapes_;
  std::vector<float> anchor_shapes_;
  std::vector<float> transitions_;
  std::vector<float> transfers_;
  std::vector<float> pilot_inputs_;

  // The recursion of the data filter's covariance needs double precision.
  struct RunEntry {
    Eigen::MatrixXd transfer;
    Eigen::MatrixXd noise;  // For the first run, this is the whole covariance.
  };
  std::vector<RunEntry> entries_;
  std::vector<double> exact_shapes_;       // [data symbol][mode]
  std::vector<double> exact_transitions_;  // the diagonal of G
  std::vector<double> transition_noises_;  // the diagonal of Q
  Eigen::MatrixXd covariance_;
  Eigen::MatrixXd product_;
  Eigen::VectorXd spread_;
};

}  // namespace syncbound::detail
