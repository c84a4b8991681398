// What a tracker assumes about the gain u of an OFDM block, once the carrier frequency offset (CFO)
// and the timing offset are taken out. u is a circular Gaussian process with zero mean, the
// fading's own covariance, and the factor exp(-phase_noise^2 |t - t'| / 2) on that.
//
// Its *state* c has independent CN(0, 1) entries. In OFDM symbol l, each entry adds to the
// amplitude of one of FadingModes::components, so that
//
//   u[l, m] = components.row(m) * amplitudes(l),  with  amplitudes(l) = H[l] c.
//
// H[l] has one entry in each column. Nothing here is as large as the grid times the state.
#pragma once

#include <memory>

#include "model/fading_modes.hpp"
#include "receiver/tracker/pilot_filter.hpp"
#include "simd/matrix_product.hpp"
#include "support/workers.hpp"

namespace syncbound::detail {

// Some resource elements of one OFDM symbol, and the energy that each one is received with.
struct SymbolElements {
  int symbol;
  int first;  // The first one's number among the block's pilots, or among its data.
  std::vector<int> subcarriers;
  Eigen::VectorXd energies;
};

class GridBelief {
 public:
  // The state leaves out the modes that stay far below the noise in what the tracker is given.
  GridBelief(const Link& link, std::shared_ptr<const FadingModes> modes, const TrackedBlock& block);

  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int components() const { return components_; }
  [[nodiscard]] int symbols() const { return symbols_; }
  [[nodiscard]] int subcarriers() const { return static_cast<int>(modes_->components.rows()); }
  [[nodiscard]] double time_of(int symbol) const { return symbol * spacing_; }
  [[nodiscard]] const FadingModes& modes() const { return *modes_; }

  // These list the OFDM symbols that have pilots, and those that have data at their mean energy.
  [[nodiscard]] const std::vector<SymbolElements>& pilots() const { return pilots_; }
  [[nodiscard]] const std::vector<SymbolElements>& data() const { return data_; }

  // Returns the conjugates of the components, as [component][element].
  [[nodiscard]] Eigen::MatrixXcd conjugate_shapes(const std::vector<int>& subcarriers) const;

  // These return the row and the value of the one entry in each column of H[l].
  [[nodiscard]] std::vector<int> state_components() const;
  [[nodiscard]] Eigen::VectorXd state_shapes(int symbol) const;

  // These add factor * H[l] * state to the amplitudes, and factor * H[l]^T * amplitudes to the
  // state.
  void add_amplitudes(int symbol, Complex factor, const Complex* state, Complex* amplitudes) const;
  void add_to_state(int symbol, Complex factor, const Complex* amplitudes, Complex* state) const;

  // Adds what the elements tell about the state to its information matrix. An element's sample has
  // the SNR `energies` in place of its own.
  void add_information(const SymbolElements& elements, const Eigen::VectorXd& energies,
                       Eigen::MatrixXcd& information) const;

 private:
  // Consecutive entries of the state that have one shape in time, and consecutive components.
  struct Band {
    Eigen::VectorXd shape;  // [OFDM symbol]
    int first_entry;
    int first_component;
    int count;
  };

  void add_bands(const Eigen::MatrixXd& time_modes, int first_component, int end_component,
                 double energy);

  std::shared_ptr<const FadingModes> modes_;
  int symbols_;
  double spacing_;
  double decay_rate_;  // per OFDM symbol
  std::vector<SymbolElements> pilots_;
  std::vector<SymbolElements> data_;
  std::vector<int> observed_;  // the OFDM symbols that the tracker is given
  std::vector<Band> bands_;
  int rank_ = 0;
  int components_ = 0;
};

// Returns the inverse of the lower Cholesky factor of a positive definite matrix.
Eigen::MatrixXcd inverse_factor(Eigen::MatrixXcd matrix);

}  // namespace syncbound::detail
