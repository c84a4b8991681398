#include "receiver/tracker/grid/grid_belief.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <numeric>

#include "model/link.hpp"
#include "support/eigenmodes.hpp"

namespace syncbound::detail {
namespace {

// `powers` may be empty, for elements that all have the mean energy.
std::vector<SymbolElements> by_symbol(const std::vector<int>& indices, int subcarriers,
                                      double energy, const std::vector<double>& powers) {
  std::vector<SymbolElements> symbols;
  for (int k = 0; k < length(indices); ++k) {
    const int symbol = indices[k] / subcarriers;
    if (symbols.empty() || symbols.back().symbol != symbol) symbols.push_back({symbol, k, {}, {}});
    symbols.back().subcarriers.push_back(indices[k] % subcarriers);
  }
  for (SymbolElements& elements : symbols) {
    elements.energies.setConstant(length(elements.subcarriers), energy);
    for (int k = 0; !powers.empty() && k < length(elements.subcarriers); ++k)
      elements.energies[k] *= powers[elements.first + k];
  }
  return symbols;
}

}  // namespace

GridBelief::GridBelief(const Link& link, std::shared_ptr<const FadingModes> modes,
                       const TrackedBlock& block)
    : modes_(std::move(modes)),
      symbols_(symbol_periods(link)),
      spacing_(symbol_spacing(link)),
      decay_rate_(spacing_ * square(link.phase_noise) / 2),
      pilots_(
          by_symbol(block.pilot_indices, subcarriers(), block.pilot_energy, block.pilot_powers)),
      data_(by_symbol(block.data_indices, subcarriers(), block.data_energy, {})) {
  double energy = learns_from_data(link) ? block.data_energy : 0;
  for (const SymbolElements& elements : pilots_) {
    observed_.push_back(elements.symbol);
    energy = std::max(energy, elements.energies.maxCoeff());
  }
  if (learns_from_data(link)) {
    observed_.resize(symbols_);
    std::iota(observed_.begin(), observed_.end(), 0);
  }
  add_bands(Eigen::MatrixXd::Ones(symbols_, 1), 0, modes_->first_scattered, energy);
  add_bands(modes_->time, modes_->first_scattered, static_cast<int>(modes_->components.cols()),
            energy);
}

// The bands' shapes are the eigenvectors of the covariance among the observed OFDM symbols, and
// extend to the other symbols as their conditional means.
void GridBelief::add_bands(const Eigen::MatrixXd& time_modes, int first_component,
                           int end_component, double energy) {
  if (first_component == end_component) return;
  Eigen::MatrixXd covariance(symbols_, length(observed_));
  for (int k = 0; k < length(observed_); ++k) {
    for (int symbol = 0; symbol < symbols_; ++symbol) {
      covariance(symbol, k) = time_modes.row(symbol).dot(time_modes.row(observed_[k])) *
                              std::exp(-decay_rate_ * std::abs(symbol - observed_[k]));
    }
  }
  const Eigenmodes modes = eigenmodes_of(covariance(observed_, Eigen::all));
  const Eigen::ArrayXd energies =
      energy * modes_->components.middleCols(first_component, end_component - first_component)
                   .colwise()
                   .squaredNorm();
  for (int mode = 0; mode < length(observed_); ++mode) {
    const double power = modes.values[mode];
    const auto above_noise = static_cast<int>((power * energies >= least_mode_energy).count());
    if (mode > 0 && (above_noise == 0 || power < least_belief_mode_power * modes.values[0])) break;
    const int count = std::max(above_noise, 1);
    bands_.push_back(
        {covariance * modes.vectors.col(mode) / std::sqrt(power), rank_, first_component, count});
    rank_ += count;
    components_ = std::max(components_, first_component + count);
  }
}

Eigen::MatrixXcd GridBelief::conjugate_shapes(const std::vector<int>& subcarriers) const {
  Eigen::MatrixXcd shapes(components_, length(subcarriers));
  for (int k = 0; k < length(subcarriers); ++k)
    shapes.col(k) = modes_->components.row(subcarriers[k]).head(components_).adjoint();
  return shapes;
}

std::vector<int> GridBelief::state_components() const {
  std::vector<int> components(rank_);
  for (const Band& band : bands_)
    std::iota(components.begin() + band.first_entry, components.end(), band.first_component);
  return components;
}

Eigen::VectorXd GridBelief::state_shapes(int symbol) const {
  Eigen::VectorXd shapes(rank_);
  for (const Band& band : bands_)
    shapes.segment(band.first_entry, band.count).setConstant(band.shape[symbol]);
  return shapes;
}

void GridBelief::add_amplitudes(int symbol, Complex factor, const Complex* state,
                                Complex* amplitudes) const {
  for (const Band& band : bands_) {
    add_scaled(factor * band.shape[symbol], state + band.first_entry, band.count,
               amplitudes + band.first_component);
  }
}

void GridBelief::add_to_state(int symbol, Complex factor, const Complex* amplitudes,
                              Complex* state) const {
  for (const Band& band : bands_) {
    add_scaled(factor * band.shape[symbol], amplitudes + band.first_component, band.count,
               state + band.first_entry);
  }
}

void GridBelief::add_information(const SymbolElements& elements, const Eigen::VectorXd& energies,
                                 Eigen::MatrixXcd& information) const {
  const Eigen::MatrixXcd conjugates = conjugate_shapes(elements.subcarriers);
  const Eigen::MatrixXcd weighted = energies.asDiagonal() * conjugates.adjoint();
  Eigen::MatrixXcd of_amplitudes;
  multiply(conjugates, weighted, of_amplitudes);
  for (const Band& band : bands_) {
    for (int k = 0; k < band.count; ++k) {
      add_to_state(elements.symbol, band.shape[elements.symbol],
                   &of_amplitudes(0, band.first_component + k),
                   &information(0, band.first_entry + k));
    }
  }
}

Eigen::MatrixXcd inverse_factor(Eigen::MatrixXcd matrix) {
  const Eigen::LLT<Eigen::Ref<Eigen::MatrixXcd>> cholesky(matrix);
  Eigen::MatrixXcd inverse = Eigen::MatrixXcd::Identity(matrix.rows(), matrix.rows());
  for (Eigen::Index column = 0; column < matrix.rows(); ++column) {
    Complex* solution = &inverse(0, column);
    for (Eigen::Index row = column; row < matrix.rows(); ++row) {
      solution[row] /= matrix(row, row).real();
      add_scaled(-solution[row], &matrix(row, row) + 1, static_cast<int>(matrix.rows() - row - 1),
                 solution + row + 1);
    }
  }
  return inverse;
}

}  // namespace syncbound::detail
