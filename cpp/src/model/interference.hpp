// The inter-carrier interference (ICI) of OFDM, which is modelled as Gaussian noise. Its power is
// that of a carrier frequency offset (CFO), phase noise and Doppler, each to second order.
#pragma once

#include "model/kernel.hpp"
#include "model/link.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {

// A default object is that of a single carrier, or of an ideal receiver's bound, and has no ICI.
class Interference {
 public:
  Interference() = default;
  Interference(const Link& link, double snr_db) {
    if (!is_ofdm(link)) return;
    snr_ = from_db(snr_db);
    of_phase_noise_ = square(link.phase_noise) / 6;
    of_doppler_ = square(pi * link.doppler) / 6 * fading_of(link).variance;
  }

  // Returns the variance of the noise and the ICI together, at a CFO in subcarrier spacings.
  [[nodiscard]] NoiseLevel at(double cfo) const {
    return {static_cast<float>(1 + snr_ * of_doppler_),
            static_cast<float>(snr_ * (square(pi * cfo) / 3 + of_phase_noise_))};
  }

 private:
  double snr_ = 0;
  double of_phase_noise_ = 0;
  double of_doppler_ = 0;
};

inline bool is_thermal(NoiseLevel level) { return level.constant == 1 && level.per_power == 0; }

inline double noise_variance(NoiseLevel level, Complex gain) {
  return level.constant + level.per_power * std::norm(gain);
}

}  // namespace syncbound::detail
