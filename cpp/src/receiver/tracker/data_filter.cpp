#include "receiver/tracker/data_filter.hpp"

#include <algorithm>

#include "support/eigenmodes.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

// The variances of the pilot filter's error, along its eigenvectors, `lag` symbols before a pilot.
Eigen::ArrayXd variances_before(const Belief& belief, const Eigen::VectorXd& variances, int lag) {
  return square(belief.decay(lag)) * variances.array() + belief.renewal(lag);
}

// Returns the eigenvalues of G for the step that ends `lag` symbols before a pilot.
Eigen::VectorXd transition_before(const Belief& belief, const Eigen::VectorXd& variances, int lag) {
  return belief.decay(1) * variances_before(belief, variances, lag) /
         variances_before(belief, variances, lag + 1);
}

}  // namespace

DataFilterDesign::DataFilterDesign(const Belief& belief, const TrackedBlock& block,
                                   const std::vector<PilotState>& states, Workers& workers)
    : indices_(block.data_indices),
      energy_(block.data_energy),
      rank_(belief.rank()),
      spread_(rank_) {
  if (belief.steady()) {
    entries_.push_back({{}, states.front().covariance});
    for (const int index : indices_) append_column(exact_shapes_, belief.shapes.row(index));
  } else {
    design_runs(belief, states, workers);
  }
  data_shapes_.assign(exact_shapes_.begin(), exact_shapes_.end());
  transitions_.assign(exact_transitions_.begin(), exact_transitions_.end());
}

// Adds the coefficients of the last run, from its data symbol `first` on. `basis` and `variances`
// are the eigenmodes of the pilot filter's error at the run's anchor.
void DataFilterDesign::add_data_run(const Belief& belief, const Eigen::MatrixXd& basis,
                                    const Eigen::VectorXd& variances, int first) {
  const int end = runs_.back().end;
  for (int symbol = first; symbol < end; ++symbol) {
    const Eigen::VectorXd shape = belief.shapes.row(indices_[symbol]);
    const Eigen::VectorXd transition = transition_before(belief, variances, end - symbol - 1);
    append_column(exact_shapes_, basis.transpose() * shape);
    append_column(anchor_shapes_, belief.decay(end - symbol) * shape);
    append_column(exact_transitions_, transition);
    append_column(transition_noises_, belief.renewal(1) / belief.decay(1) * transition);
  }
}

void DataFilterDesign::design_runs(const Belief& belief, const std::vector<PilotState>& states,
                                   Workers& workers) {
  const std::vector<int>& data = indices_;
  const Eigen::MatrixXd identity = Eigen::MatrixXd::Identity(rank_, rank_);
  const auto modes_at = [&](int pilot) {
    return eigenmodes_of(pilot < length(states) ? states[pilot].covariance : identity);
  };
  Eigen::MatrixXd previous_basis;
  for (int first = 0, end = 1; first < length(data); first = end++) {
    while (end < length(data) && data[end] == data[end - 1] + 1) ++end;
    const DataRun run = {runs_.empty() ? 0 : runs_.back().end_pilot, data[first] - first, end};
    runs_.push_back(run);
    const Eigenmodes anchor = modes_at(run.end_pilot);
    add_data_run(belief, anchor.vectors, anchor.values, first);

    // This goes back through the pilots before the run. `transfer` takes the error at the pilot
    // that it has reached to the error at the run's first symbol, in the run's basis.
    Eigen::MatrixXd transfer = anchor.vectors.transpose();
    Eigen::MatrixXd noise = Eigen::MatrixXd::Zero(rank_, rank_);
    Eigenmodes later = {variances_before(belief, anchor.values, end - first), anchor.vectors};
    pilot_inputs_.resize(std::size_t{1} * run.end_pilot * rank_);
    for (int pilot = run.end_pilot - 1; pilot >= run.first_pilot; --pilot) {
      workers.poll();
      const Eigen::MatrixXd rotated = transfer * later.vectors;
      const Eigen::MatrixXd moved =
          rotated * transition_before(belief, later.values, 0).asDiagonal();
      noise += belief.renewal(1) / belief.decay(1) * moved * rotated.transpose();
      transfer = moved * later.vectors.transpose();
      Eigen::VectorXf::Map(&pilot_inputs_[std::size_t{1} * pilot * rank_], rank_) =
          (transfer * states[pilot].gain).cast<float>();
      later = modes_at(pilot);
    }
    if (first == 0) {  // The error at the symbol 0 has the pilot filter's own covariance.
      const Eigen::MatrixXd rotated = transfer * later.vectors;
      noise += rotated * later.values.asDiagonal() * rotated.transpose();
    } else {
      transfer *= previous_basis;
    }
    for (int row = 0; row < rank_; ++row) append_column(transfers_, transfer.row(row));
    entries_.push_back({transfer, noise});
    previous_basis = anchor.vectors;
  }
}

DataFilter DataFilterDesign::view(const float* gains) const {
  return {length(indices_),     indices_.data(),
          data_shapes_.data(),  runs_.data(),
          length(runs_),        anchor_shapes_.data(),
          transitions_.data(),  transfers_.data(),
          pilot_inputs_.data(), gains};
}

void DataFilterDesign::complete_updates(Update* updates, float* gains) {
  const double energy = energy_;
  covariance_ = entries_.front().noise;
  for (int symbol = 0, run = 0; symbol < length(indices_); ++symbol) {
    if (!runs_.empty() && symbol == runs_[run].end) {
      const RunEntry& entry = entries_[++run];
      product_.noalias() = entry.transfer * covariance_;
      covariance_ = entry.noise;
      covariance_.noalias() += product_ * entry.transfer.transpose();
    }
    const std::size_t row = std::size_t{1} * symbol * rank_;
    const double power = updates[symbol].power;
    const double precision =
        observe(rank_, &exact_shapes_[row], power * energy, covariance_.data(), spread_.data());
    updates[symbol] = update_of(power, energy, precision);
    for (int mode = 0; mode < rank_; ++mode)
      gains[row + mode] = static_cast<float>(energy * precision * spread_[mode]);
    for (int column = 0; !runs_.empty() && column < rank_; ++column) {
      const double* transition = &exact_transitions_[row];
      for (int mode = 0; mode < rank_; ++mode)
        covariance_(mode, column) *= transition[mode] * transition[column];
      covariance_(column, column) += transition_noises_[row + column];
    }
  }
}

}  // namespace syncbound::detail
