#include "sampling/simulator/fading_bases.hpp"

#include <algorithm>

#include "model/layout.hpp"
#include "simd/matrix_product.hpp"
#include "support/eigenmodes.hpp"

namespace syncbound::detail {
namespace {

// A second basis costs the square of its modes. OFDM has one only up to so many.
constexpr int most_rotated_modes = 96;
// A basis serves every SNR. The pilots are taken to have this energy, as near an error floor.
constexpr double assumed_pilot_energy = 1e4;

// Each of the next two functions returns a Hermitian form in the weights of the packet's modes.
// This one is the mean power at the pilots.
Eigen::MatrixXcd power_at_pilots(const Link& link, const FadingModes& shapes) {
  const std::vector<int> indices = pilot_indices(link);
  const std::vector<Complex> pilots = unit_power(link.pilots);
  const int subcarriers = subcarrier_count(link);
  Eigen::MatrixXcd gains(indices.size(), shapes.count);
  for (int k = 0; k < length(indices); ++k) {
    int mode = 0;
    shapes.for_each([&](int in_time, int in_frequency) {
      gains(k, mode++) = std::abs(pilots[k]) / std::sqrt(indices.size()) *
                         shapes.time(indices[k] / subcarriers, in_time) *
                         shapes.frequency(indices[k] % subcarriers, in_frequency);
    });
  }
  Eigen::MatrixXcd form;
  multiply(gains.adjoint(), gains, form);
  return form;
}

// This one is the mean over the block of Re(gain * conj(its linear MMSE estimate)). It is small in
// a fade, and also where sparse pilots give an estimate that is strong and wrong.
Eigen::MatrixXcd agreement_with_estimate(const Eigen::MatrixXcd& at_pilots,
                                         const std::vector<FadingMode>& modes) {
  const HermitianModes seen = hermitian_modes_of(at_pilots);
  const Eigen::ArrayXd energies = assumed_pilot_energy * seen.values.array().max(0.0);
  const Eigen::VectorXd estimated_parts = energies / (1 + energies);
  Eigen::MatrixXcd form;
  multiply(seen.vectors * estimated_parts.asDiagonal(), seen.vectors.adjoint(), form);
  for (int mode = 0; mode < length(modes); ++mode) form.col(mode) *= modes[mode].power;
  return (form + form.adjoint()) / 2;
}

// An axis along which the form is negative has no power. A sampler can only widen it.
FadingBasis basis_of(const Eigen::MatrixXcd& form, const std::vector<FadingMode>& modes) {
  HermitianModes eigenmodes = hermitian_modes_of(form);
  FadingBasis basis;
  for (int k = 0; k < length(modes); ++k) {
    auto axis = eigenmodes.vectors.col(k);
    Complex line_of_sight = 0;
    for (int mode = 0; mode < length(modes); ++mode)
      line_of_sight += std::conj(axis[mode]) * modes[mode].line_of_sight;
    axis *= std::polar(1.0, std::arg(line_of_sight));  // That puts it on the real axis.
    basis.modes.push_back({std::max(eigenmodes.values[k], 0.0), std::abs(line_of_sight)});
  }
  basis.axes = eigenmodes.vectors.cast<std::complex<float>>();
  return basis;
}

}  // namespace

std::vector<FadingBasis> fading_bases(const Link& link, const PacketShape& shape) {
  if (!fades(link)) return {};
  const std::vector<FadingMode>& modes = shape.fading.modes;
  std::vector<FadingBasis> bases = {
      {Eigen::MatrixXcf::Identity(length(modes), length(modes)), modes}};
  if (!has_selective_fading(link) || !estimates_gain(link) ||
      (is_ofdm(link) && length(modes) > most_rotated_modes))
    return bases;
  // A single carrier's synchronizer fails in a fade at the pilots, whatever the data see.
  const Eigen::MatrixXcd at_pilots = power_at_pilots(link, *shape.fading_modes);
  bases.push_back(
      basis_of(is_ofdm(link) ? agreement_with_estimate(at_pilots, modes) : at_pilots, modes));
  return bases;
}

}  // namespace syncbound::detail
