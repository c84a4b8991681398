// The argument of the kernel that makes a waveform. Plain data.
#pragma once

#include "support/lanes.hpp"

namespace syncbound::detail {

// The samples that the kernel makes at once, on the widest vectors. A pulse has that many zeros on
// either side, and a waveform room for that many more.
constexpr int modulation_padding = 32;

// Sample i is the sum over k of symbols[k] * pulse[i - starts[k]].
struct Modulation {
  const double* pulse;
  int length;
  const Pair<double>* symbols;
  const int* starts;  // increasing
  int count;
};

struct ModulationKernels {
  // Writes `count` samples from `first` on.
  void (*modulate)(const Modulation&, int first, int count, Pair<double>* waveform);

  static const ModulationKernels portable, avx2, avx512;
};

}  // namespace syncbound::detail
