// Clarke's model of Rayleigh fading: rays arrive from evenly spaced angles, and each ray has a
// Gaussian amplitude and the Doppler shift of its angle.
#pragma once

#include <itpp/base/math/misc.h>

#include <cmath>
#include <complex>
#include <vector>

#include "packet_random.hpp"

class ClarkeFading {
 public:
  // `doppler` is in cycles per symbol. The gains are drawn at the symbol indices in `indices`.
  ClarkeFading(double doppler, const std::vector<int>& indices) : rays_(ray_count) {
    for (int ray = 0; ray < ray_count; ++ray) {
      const double shift = doppler * std::cos(itpp::pi * (ray + 0.5) / ray_count);
      for (const int index : indices) {
        rays_[ray].push_back(std::polar(1 / std::sqrt(ray_count), 2 * itpp::pi * shift * index));
      }
    }
  }

  // Draws the gains of one block. They are Gaussian, with the covariance J0(2π·doppler·lag).
  std::vector<std::complex<double>> draw(PacketRandom& random) const {
    std::vector<std::complex<double>> gains(rays_.front().size());
    for (const std::vector<std::complex<double>>& ray : rays_) {
      const std::complex<double> amplitude = random.gaussian();
      for (std::size_t i = 0; i < gains.size(); ++i) gains[i] += amplitude * ray[i];
    }
    return gains;
  }

 private:
  // With this many rays, the covariance is within 1e-9 of J0 for lags of up to two Doppler cycles.
  static constexpr int ray_count = 16;

  std::vector<std::vector<std::complex<double>>> rays_;
};
