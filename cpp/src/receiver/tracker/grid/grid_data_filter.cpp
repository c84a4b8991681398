#include "receiver/tracker/grid/grid_data_filter.hpp"

#include <algorithm>
#include <numeric>

namespace syncbound::detail {
namespace {

// The amplitudes' variances are raised by this part, so that rounding leaves their covariance
// positive definite. A weak component can vanish in a symbol, and then gets the second variance.
constexpr double amplitude_ridge = 1e-14;
constexpr double least_amplitude_variance = 1e-30;

}  // namespace

GridDataFilter::GridDataFilter(const GridBelief& belief, const TrackedBlock& block,
                               MatchedSamples& samples, double delay_centre, Workers& workers)
    : belief_(&belief),
      block_(&block),
      samples_(&samples),
      delay_centre_(delay_centre),
      workers_(&workers),
      state_components_(belief.state_components()),
      gains_(samples.updates.size() * belief.components()),
      regressions_(samples.updates.size() / block.data_indices.size() * belief.data().size() *
                   belief.rank() * belief.components()),
      states_(std::size_t{batch_size} * samples.windows * belief.rank()),
      sums_(length(block.data_indices), samples.windows) {
  std::vector<int> all(belief.subcarriers());
  std::iota(all.begin(), all.end(), 0);
  conjugate_shapes_ = belief.conjugate_shapes(all);
  for (const Complex shape : conjugate_shapes_.reshaped())
    shapes_.push_back(narrow(std::conj(shape)));
  for (const SymbolElements& data : belief.data()) {
    subcarriers_.insert(subcarriers_.end(), data.subcarriers.begin(), data.subcarriers.end());
    symbols_.push_back({static_cast<float>(belief.time_of(data.symbol)), length(subcarriers_)});
    append_column(state_shapes_, belief.state_shapes(data.symbol));
  }
  scratch_.reserve(kernels<GridKernels>().scratch_bytes(view(), samples.windows));
}

GridFilter GridDataFilter::view() const {
  return {belief_->rank(), belief_->components(),    static_cast<float>(delay_centre_),
          symbols_.data(), length(symbols_),         subcarriers_.data(),
          shapes_.data(),  state_components_.data(), state_shapes_.data(),
          gains_.data(),   regressions_.data()};
}

void GridDataFilter::design(const GridPosterior& posterior) {
  for (int block = 0; block < length(samples_->updates) / length(subcarriers_); ++block) {
    information_ = posterior.information();
    for (int row = 0; row < length(symbols_); ++row) {
      workers_->poll();
      design_symbol(row, block);
    }
  }
}

// The state's covariance is never downdated, which would cancel at a high SNR. It comes from the
// information matrix, which only grows.
void GridDataFilter::design_symbol(int row, int block) {
  const SymbolElements& data = belief_->data()[row];
  const int components = belief_->components();
  const Eigen::MatrixXcd whitening = inverse_factor(information_);
  const Eigen::VectorXd map = belief_->state_shapes(data.symbol);
  Eigen::MatrixXcd factor = Eigen::MatrixXcd::Zero(belief_->rank(), components);
  for (int entry = 0; entry < belief_->rank(); ++entry)
    factor.col(state_components_[entry]) += map[entry] * whitening.col(entry);
  Eigen::MatrixXcd covariance;  // of the amplitudes
  multiply(factor.adjoint(), factor, covariance);
  covariance.diagonal() =
      (1 + amplitude_ridge) * covariance.diagonal().array() + least_amplitude_variance;

  const Eigen::MatrixXcd amplitude_whitening = inverse_factor(covariance);
  Eigen::MatrixXcd product;
  multiply(factor, amplitude_whitening.adjoint(), product);
  multiply(whitening.adjoint(), product, factor);
  multiply(factor, amplitude_whitening, product);
  Pair<float>* regression = &regressions_[(block * symbols_.size() + row) * product.size()];
  for (const Complex value : product.reshaped()) *regression++ = narrow(value);

  Eigen::VectorXd energies = data.energies;
  Eigen::MatrixXcd spread;
  for (int k = 0; k < length(data.subcarriers); ++k) {
    const std::size_t entry = block * subcarriers_.size() + data.first + k;
    const double power = samples_->updates[entry].power;
    const auto shape = conjugate_shapes_.col(data.subcarriers[k]);
    multiply(covariance, shape, spread);
    energies[k] *= power;
    const double precision = 1 / (1 + energies[k] * std::max(shape.dot(spread.col(0)).real(), 0.0));
    samples_->updates[entry] = update_of(power, block_->data_energy, precision);
    for (int j = 0; j < components; ++j) {
      gains_[entry * components + j] = narrow(block_->data_energy * precision * spread(j));
      add_scaled(-energies[k] * precision * std::conj(spread(j)), spread.data(), components,
                 &covariance(0, j));
    }
  }
  belief_->add_information(data, energies, information_);
}

void GridDataFilter::start_from_pilots(GridPosterior& posterior, const HypothesisList& list) {
  Pair<float>* states = states_.data();
  std::vector<double> frequencies;
  for (int first = 0, end = 1; first < list.count; first = end++) {
    while (end < list.count && list.drifts[end] == list.drifts[first]) ++end;
    frequencies.assign(list.frequencies + first, list.frequencies + end);
    posterior.set_delay(delay_centre_ + list.drifts[first]);
    posterior.set_frequencies(frequencies);
    for (int k = first; k < end; ++k) list.costs[k] = static_cast<float>(posterior.cost(k - first));
    for (const Complex mean : posterior.means().reshaped()) *states++ = narrow(mean);
  }
}

void GridDataFilter::write_estimates(GridPosterior& posterior, HypothesisCells& cells, int first,
                                     int end, ComplexRows& estimates) {
  const EstimateSums sums = sums_.start(first, end);
  for (int next = 0; next < cells.count(); next += batch_size) {
    if (next > 0) workers_->poll();
    const HypothesisList list = cells.list(next, std::min(batch_size, cells.count() - next));
    start_from_pilots(posterior, list);
    kernels<GridKernels>().track(view(), samples_->view(), states_.data(), list, sums,
                                 scratch_.reserve(0));
  }
  sums_.finish(sums, block_->data_indices, estimates);
}

}  // namespace syncbound::detail
