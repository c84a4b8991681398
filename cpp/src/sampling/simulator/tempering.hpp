// Tempering makes a link worse than it is, so that packets fail more often. Sequential Monte Carlo
// starts from a tempered link and removes the tempering in steps. Only the simulator needs to know
// what each kind of tempering does.
#pragma once

#include <array>
#include <cstdint>

namespace syncbound::detail {

enum Tempering : std::uint8_t {
  tempering_decoder,        // a lower SNR at the decoder only
  tempering_window_signal,  // a weaker signal in the pilot windows
  tempering_window_noise,   // stronger noise in the pilot windows
  tempering_window_data,    // stronger data symbols in the pilot windows
  tempering_timing,         // a larger Gaussian timing error
  tempering_phase_noise,    // stronger phase noise
  tempering_count
};

// The strength of each kind of tempering, in dB. All zeros give the real link.
using TemperingDb = std::array<double, tempering_count>;

}  // namespace syncbound::detail
