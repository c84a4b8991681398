// A tracker's belief as dense matrices, and the links on which the fast forms are held against
// them.
#pragma once

#include <Eigen/Cholesky>
#include <syncbound/link.hpp>

#include "../model/clarke.hpp"
#include "model/delay_profile.hpp"
#include "model/link.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {

inline double time_at(const Link& link, int index) {
  const int period = index / link.subcarriers.value_or(1);
  return period * (link.subcarriers ? 1 + link.cyclic_prefix : 1);
}

inline Eigen::MatrixXcd dense_covariance(const Link& link, const std::vector<int>& indices) {
  const double scattered = 1 / (link.rician_k + 1);
  const int subcarriers = link.subcarriers.value_or(1);
  const PowerDelayProfile profile(link);
  Eigen::MatrixXcd covariance(indices.size(), indices.size());
  for (int j = 0; j < length(indices); ++j) {
    for (int k = 0; k < length(indices); ++k) {
      const double lag = std::abs(time_at(link, indices[j]) - time_at(link, indices[k]));
      const Complex fading =
          bessel_j0(2 * pi * link.doppler * lag) *
          profile.correlation(indices[j] % subcarriers - indices[k] % subcarriers);
      covariance(j, k) =
          (1 - scattered + scattered * fading) * std::exp(-square(link.phase_noise) * lag / 2);
    }
  }
  return covariance;
}

inline Complex rotation_at(double frequency, double drift, int index) {
  return std::polar(1.0, 2 * pi * index * (frequency + drift * index / 2));
}

// Two blocks of 40 symbols, whose pilots have unequal powers and lie in uneven groups.
inline Link tracked_link(Tracking tracking) {
  Link link;
  link.blocklength = 80;
  link.blocks = 2;
  link.bits = 20;
  link.pilots = {1, {0, -1}, -1.5, 1, {0.5, 0.5}, -1, 1};
  link.pilot_places = {3, 4, 5, 17, 18, 26, 35};
  link.pilot_boost_db = 2;
  link.max_delay = 2.3;
  link.upsampling = 2;
  link.tracking = tracking;
  return link;
}

}  // namespace syncbound::detail
