// Maximum-ratio combining of a block's antennas with the estimated gains. This is the vector
// version of the channel model's combine_antennas.
#pragma once

#include "model/channel/packets.hpp"
#include "simd/vector/complex.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

constexpr double min_gain_energy = 1e-36;  // This is still a normal single-precision number.

// Writes one block of each lane to `packets`, from `entry` on. estimate_of(antenna) is the estimate
// of that antenna's gain, with the SNR folded in.
template <class Estimate>
void combine_antennas(const Phasors* gains, Estimate estimate_of, int antennas, float root_snr,
                      Floats timing_error, const Packets<float>& packets, int entry) {
  Floats energy{};
  Phasors matched{};
  for (int antenna = 0; antenna < antennas; ++antenna) {
    const Phasors estimate = estimate_of(antenna);
    energy += norm(estimate);
    matched = matched + conj(estimate) * gains[antenna];
  }
  energy = at_least(energy, min_gain_energy);
  const Floats inverse = inverse_root(energy);
  matched = (root_snr * inverse) * matched;
  store(packets.estimate + entry, energy * inverse);
  store(packets.gain_re + entry, matched.re);
  store(packets.gain_im + entry, matched.im);
  store(packets.timing_error + entry, timing_error);
}

}  // namespace syncbound::detail::SYNCBOUND_ISA
