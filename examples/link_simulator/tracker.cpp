#include "tracker.hpp"

#include <itpp/base/bessel.h>
#include <itpp/base/mat.h>
#include <itpp/base/math/misc.h>

#include <cstddef>
#include <cstdlib>

Tracker::Tracker(double doppler, const std::vector<int>& indices, double noise_variance) {
  const int size = static_cast<int>(indices.size());
  itpp::mat error_covariance(size, size);
  for (int row = 0; row < size; ++row) {
    for (int column = 0; column < size; ++column) {
      const int lag = std::abs(indices[row] - indices[column]);
      error_covariance(row, column) = itpp::besselj(0, 2 * itpp::pi * doppler * lag);
    }
  }
  for (int position = 0; position < size; ++position) {
    const itpp::vec covariance = error_covariance.get_col(position);
    const itpp::vec gain = covariance / (covariance[position] + noise_variance);
    error_covariance -= itpp::outer_product(gain, covariance);
    kalman_gain_.emplace_back(gain._data(), gain._data() + size);
  }
}

BlockValues Tracker::from_pilots(const BlockValues& received,
                                 const std::vector<std::complex<double>>& pilots) const {
  BlockValues estimates(received.size());
  for (int position = 0; position < static_cast<int>(pilots.size()); ++position) {
    update(position, received[position] / pilots[position], estimates, estimates);
  }
  return estimates;
}

void Tracker::update(int position, std::complex<double> observed_gain, const BlockValues& before,
                     BlockValues& after) const {
  const std::complex<double> innovation = observed_gain - before[position];
  const std::vector<double>& gain = kalman_gain_[position];
  for (std::size_t later = position + 1; later < gain.size(); ++later) {
    after[later] = before[later] + gain[later] * innovation;
  }
}
