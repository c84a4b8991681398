#include "receiver/tracker/grid/grid_posterior.hpp"

namespace syncbound::detail {

GridPosterior::GridPosterior(const GridBelief& belief, const TrackedBlock& block,
                             const MatchedSamples& samples, Workers& workers)
    : belief_(&belief),
      samples_(&samples),
      energy_(block.pilot_energy),
      information_(Eigen::MatrixXcd::Identity(belief.rank(), belief.rank())),
      timing_phases_(belief.subcarriers()),
      pilot_samples_(length(block.pilot_indices), samples.windows),
      derotations_(pilot_samples_.rows()),
      derotated_(pilot_samples_.rows(), samples.windows),
      projections_(belief.pilots().size()) {
  for (const double power : block.pilot_powers)
    precisions_.push_back(power > least_sample_power ? energy_ / power : 0);
  for (const SymbolElements& pilots : belief.pilots()) {
    workers.poll();
    projectors_.emplace_back(energy_ * belief.conjugate_shapes(pilots.subcarriers));
    belief.add_information(pilots, pilots.energies, information_);
  }
  whitening_ = inverse_factor(information_);
  whitening_adjoint_ = whitening_.adjoint();
}

void GridPosterior::load_samples() {
  sample_energy_ = 0;
  const Pair<float>* sample = samples_->pilots.data();
  for (int window = 0; window < samples_->windows; ++window) {
    for (int pilot = 0; pilot < length(precisions_); ++pilot) {
      pilot_samples_(pilot, window) = widen(*sample++);
      sample_energy_ += precisions_[pilot] * std::norm(pilot_samples_(pilot, window));
    }
  }
}

void GridPosterior::set_delay(double delay) {
  timing_phases_.set_delay(delay);
  for (int row = 0; row < length(projections_); ++row) {
    const SymbolElements& pilots = belief_->pilots()[row];
    const int count = length(pilots.subcarriers);
    if (row == 0 || pilots.subcarriers != belief_->pilots()[row - 1].subcarriers) {
      // The cost is a small part of the samples' energy, so the rotations must keep that exactly.
      for (int k = 0; k < count; ++k) {
        const Complex phase = widen(timing_phases().at(0, pilots.subcarriers[k]));
        derotations_[k] = (1.5 - std::norm(phase) / 2) * std::conj(phase);
      }
    }
    derotated_.topRows(count) =
        derotations_.head(count).asDiagonal() * pilot_samples_.middleRows(pilots.first, count);
    multiply(projectors_[row], derotated_.topRows(count), projections_[row]);
  }
}

void GridPosterior::set_frequencies(const std::vector<double>& frequencies) {
  const int windows = samples_->windows;
  correlations_.setZero(belief_->rank(), Eigen::Index{windows} * length(frequencies));
  for (int row = 0; row < length(projections_); ++row) {
    const int symbol = belief_->pilots()[row].symbol;
    for (int hypothesis = 0, column = 0; hypothesis < length(frequencies); ++hypothesis) {
      const Complex rotation =
          std::polar(1.0, -2 * pi * frequencies[hypothesis] * belief_->time_of(symbol));
      for (int window = 0; window < windows; ++window, ++column) {
        belief_->add_to_state(symbol, rotation, &projections_[row](0, window),
                              &correlations_(0, column));
      }
    }
  }
  multiply(whitening_, correlations_, whitened_);
}

double GridPosterior::cost(int hypothesis) const {
  const Eigen::Index windows = samples_->windows;
  return sample_energy_ - whitened_.middleCols(hypothesis * windows, windows).squaredNorm();
}

const Eigen::MatrixXcd& GridPosterior::means() {
  multiply(whitening_adjoint_, whitened_, means_);
  return means_;
}

}  // namespace syncbound::detail
