#include "receiver/tracker/grid/grid_sensitivity.hpp"

#include <algorithm>
#include <array>

namespace syncbound::detail {
namespace {

// A CFO that few pilot symbols leave in doubt blurs the estimates far from them. Following that
// closely costs little, since the hypotheses of one timing offset share most of their work.
constexpr double finer_in_time = 3;

// The unexplained energy is a small difference, which this part of the energy keeps positive.
constexpr double rounding_margin = 1e-12;

// Returns the elements among the first `count` of the data.
std::vector<SymbolElements> first_data(const GridBelief& belief, int count) {
  std::vector<SymbolElements> symbols;
  for (const SymbolElements& elements : belief.data()) {
    const int taken = std::min(count - elements.first, length(elements.subcarriers));
    if (taken <= 0) break;
    SymbolElements& copy = symbols.emplace_back(elements);
    copy.subcarriers.resize(taken);
    copy.energies.conservativeResize(taken);
  }
  return symbols;
}

// Returns the farthest that a data element is from the nearest symbol, and from the nearest
// subcarrier, that has pilots.
FrequencyAndDrift grid_extrapolation(const GridBelief& belief, int estimated) {
  std::vector<int> symbols;
  std::vector<int> subcarriers;
  for (const SymbolElements& elements : belief.pilots()) {
    symbols.push_back(elements.symbol);
    subcarriers.insert(subcarriers.end(), elements.subcarriers.begin(), elements.subcarriers.end());
  }
  std::sort(subcarriers.begin(), subcarriers.end());
  FrequencyAndDrift most;
  for (const SymbolElements& elements : first_data(belief, estimated)) {
    const int lag = std::abs(elements.symbol - nearest_to(symbols, elements.symbol));
    most.frequency = std::max(most.frequency, finer_in_time * belief.time_of(lag));
    for (const int m : elements.subcarriers)
      most.drift = std::max<double>(most.drift, std::abs(m - nearest_to(subcarriers, m)));
  }
  return most;
}

}  // namespace

// An error multiplies the gain by 1 + j times its phase. The cost of that is the energy of the
// change, less the part that another state explains.
Sensitivity grid_sensitivity(const GridBelief& belief, int known, int estimated, Workers& workers) {
  std::vector<SymbolElements> observed = first_data(belief, known);
  observed.insert(observed.end(), belief.pilots().begin(), belief.pilots().end());

  // These have the phases of a unit of each error as factors: a constant, the CFO and the delay.
  std::array<Eigen::MatrixXcd, 3> informations;
  informations.fill(Eigen::MatrixXcd::Zero(belief.rank(), belief.rank()));
  Eigen::Matrix3d energies = Eigen::Matrix3d::Zero();
  for (const SymbolElements& elements : observed) {
    Eigen::Matrix3Xd phases(3, length(elements.subcarriers));
    for (int k = 0; k < phases.cols(); ++k) {
      phases.col(k) << 1, 2 * pi * belief.time_of(elements.symbol),
          -2 * pi * elements.subcarriers[k];
      energies += elements.energies[k] * phases.col(k).lazyProduct(phases.col(k).transpose());
    }
    for (int error = 0; error < 3; ++error) {
      workers.poll();
      belief.add_information(elements,
                             elements.energies.cwiseProduct(phases.row(error).transpose()),
                             informations[error]);
    }
  }
  const Eigen::MatrixXcd whitening =
      inverse_factor(informations[0] + Eigen::MatrixXcd::Identity(belief.rank(), belief.rank()));
  std::array<Eigen::MatrixXcd, 3> explained;
  Eigen::Matrix3d moments;
  for (int i = 0; i < 3; ++i) {
    workers.poll();
    multiply(whitening, informations[i], explained[i]);
    for (int j = 0; j <= i; ++j) {
      moments(i, j) = moments(j, i) =
          (1 + rounding_margin) * energies(i, j) -
          explained[i].cwiseProduct(explained[j].conjugate()).sum().real();
    }
  }
  // A path that leaves the delay profile is no longer explained, so far from the truth, the cost
  // can grow as if nothing were.
  return {Curvature(moments), Curvature(energies), grid_extrapolation(belief, estimated)};
}

}  // namespace syncbound::detail
