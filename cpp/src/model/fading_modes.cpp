#include "model/fading_modes.hpp"

#include <algorithm>
#include <functional>

#include "model/delay_profile.hpp"
#include "model/doppler.hpp"
#include "model/link.hpp"
#include "support/eigenmodes.hpp"

namespace syncbound::detail {
namespace {

// A weak mode matters only while all the stronger ones fade. So many never fade together, and the
// modes after them need the second power to be kept.
constexpr int modes_that_can_fade = 48;
constexpr double least_further_mode_power = 1e-9;

// Cholesky's method stops at this variance, above which its rounding errors stay.
constexpr double least_pivot = 1e-13;

// Returns a factor of a covariance matrix that has as few columns as its rank, by Cholesky's method
// with pivoting. `entry(i, j)` gives the matrix.
template <class Entry>
Eigen::MatrixXd low_rank_factor(int size, Entry entry, double least_variance) {
  Eigen::VectorXd residual =
      Eigen::VectorXd::NullaryExpr(size, [&](auto i) { return entry(i, i); });
  Eigen::MatrixXd factor(size, 0);
  Eigen::Index rank = 0;
  for (Eigen::Index pivot = 0; rank < size && residual.maxCoeff(&pivot) > least_variance; ++rank) {
    if (rank == factor.cols()) factor.conservativeResize(Eigen::NoChange, 2 * rank + 1);
    Eigen::VectorXd column =
        Eigen::VectorXd::NullaryExpr(size, [&](auto i) { return entry(i, pivot); });
    column.noalias() -= factor.leftCols(rank) * factor.row(pivot).head(rank).transpose();
    factor.col(rank) = column / std::sqrt(residual[pivot]);
    residual -= factor.col(rank).cwiseAbs2();
    residual[pivot] = 0;
  }
  return factor.leftCols(rank);
}

// A path is exp(-j theta x) at the distance x from the band's centre. A unitary map turns that into
// cos(theta x) + sin(theta x), so the eigenproblem is real. The even and the odd part of one of its
// modes then give the real and the imaginary part of the channel's.
Eigen::MatrixXcd frequency_modes(const Link& link) {
  const int subcarriers = subcarrier_count(link);
  if (!has_delay_spread(link)) return Eigen::MatrixXcd::Ones(subcarriers, 1);
  const PowerDelayProfile profile(link);
  const Eigen::Index last = subcarriers - 1;
  Eigen::VectorXcd at_lag(2 * last + 1);  // from the lag -last on
  for (int lag = 0; lag <= last; ++lag) {
    at_lag[last + lag] = profile.correlation(lag);
    at_lag[last - lag] = std::conj(at_lag[last + lag]);
  }
  const auto covariance = [&](Eigen::Index i, Eigen::Index j) {
    return at_lag[last + i - j].real() - at_lag[i + j].imag();
  };
  const bool has_many = profile.rough_rank(subcarriers) > 2 * modes_that_can_fade;
  const Eigen::MatrixXd real = principal_modes(
      low_rank_factor(subcarriers, covariance, has_many ? least_further_mode_power : least_pivot),
      least_mode_power);
  Eigen::MatrixXcd modes(subcarriers, real.cols());
  modes.real() = (real + real.colwise().reverse()) / 2;
  modes.imag() = (real.colwise().reverse() - real) / 2;
  return modes;
}

std::vector<int> counts_in_frequency(const Eigen::MatrixXd& time,
                                     const Eigen::MatrixXcd& frequency) {
  const Eigen::MatrixXd powers = frequency.cwiseAbs2().colwise().mean().transpose().lazyProduct(
      time.cwiseAbs2().colwise().mean());
  std::vector<double> sorted(powers.data(), powers.data() + powers.size());
  std::sort(sorted.begin(), sorted.end(), std::greater<>());
  const double least =
      length(sorted) > modes_that_can_fade
          ? std::clamp(sorted[modes_that_can_fade], least_mode_power, least_further_mode_power)
          : least_mode_power;
  std::vector<int> counts;
  for (const auto& of_time_mode : powers.colwise())
    counts.push_back(std::max(static_cast<int>((of_time_mode.array() >= least).count()), 1));
  return counts;
}

}  // namespace

FadingModes::FadingModes(const Link& link)
    : time(doppler_modes(link)),
      frequency(frequency_modes(link)),
      frequency_counts(counts_in_frequency(time, frequency)),
      first_scattered(link.rician_k > 0 ? 1 : 0) {
  for (const int in_frequency : frequency_counts) count += in_frequency;
  const Fading fading = fading_of(link);
  const int scattered = fades(link) ? frequency_counts.front() : 0;
  components.setConstant(frequency.rows(), first_scattered + scattered, fading.mean);
  components.rightCols(scattered) = std::sqrt(fading.variance) * frequency.leftCols(scattered);
  component_rows = ComplexRows(static_cast<int>(components.cols()), subcarrier_count(link));
  for (int component = 0; component < components.cols(); ++component) {
    for (int m = 0; m < components.rows(); ++m)
      component_rows.set(component, m, narrow(components(m, component)));
  }
}

}  // namespace syncbound::detail
