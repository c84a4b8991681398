// One block as it reaches the receiver: rectangular pulses, faded and delayed, in continuous time.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <vector>

struct Waveform {
  std::vector<std::complex<double>> symbols;  // The pilots come first. All include their amplitude.
  std::complex<double> gain;
  double delay = 0;  // All times are in symbol periods.

  // Returns the noiseless output of an integrate-and-dump filter of unit energy, which integrates
  // from `start` to `start + length`.
  [[nodiscard]] std::complex<double> filter(double start, double length) const {
    const double from = start - delay;
    const double to = std::min(from + length, static_cast<double>(symbols.size()));
    std::complex<double> integral = 0;
    for (int k = std::max(0, static_cast<int>(from)); k < to; ++k) {
      integral += symbols[k] * (std::min<double>(to, k + 1) - std::max<double>(from, k));
    }
    return gain * integral / std::sqrt(length);
  }
};
