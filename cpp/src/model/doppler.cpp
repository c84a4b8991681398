#include "model/doppler.hpp"

#include <algorithm>

#include "model/link.hpp"
#include "support/eigenmodes.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {

// J0(x) is the mean of cos(x cos(angle)) over the angle of arrival. The midpoint rule with M angles
// in a quadrant has the error 2 J_4M(x), which is below 1e-15 for the M that is taken here. Each
// angle then contributes one cosine and one sine.
Eigen::MatrixXd doppler_modes(const Link& link) {
  const int symbols = symbol_periods(link);
  if (!has_doppler(link)) return Eigen::MatrixXd::Ones(symbols, 1);
  const double largest_argument = 2 * pi * link.doppler * block_duration(link);
  const auto angles =
      static_cast<Eigen::Index>(largest_argument + 11 * std::cbrt(largest_argument) + 10) / 4;
  const Eigen::ArrayXd times =
      symbol_spacing(link) * Eigen::ArrayXd::LinSpaced(symbols, 0, symbols - 1);
  Eigen::MatrixXd sinusoids(symbols, 2 * angles);
  for (Eigen::Index k = 0; k < angles; ++k) {
    const double angle = (static_cast<double>(k) + 0.5) * pi / 2 / static_cast<double>(angles);
    const Eigen::ArrayXd phases = 2 * pi * link.doppler * std::cos(angle) * times;
    sinusoids.col(2 * k) = phases.cos();
    sinusoids.col(2 * k + 1) = phases.sin();
  }
  return principal_modes(sinusoids / std::sqrt(angles), least_mode_power);
}

int rough_doppler_rank(const Link& link) {
  constexpr int transition_modes = 7;  // Over this many modes, the power falls to nothing.
  if (!has_doppler(link)) return 1;
  const int rank = static_cast<int>(2 * link.doppler * block_duration(link)) + transition_modes;
  return is_ofdm(link) ? std::min(rank, symbol_periods(link)) : rank;
}

}  // namespace syncbound::detail
