// The interface of the kernel that shapes symbols with a sampled pulse. This header is shared with
// the kernel, so it holds plain data only.
#pragma once

#include "support/lanes.hpp"

namespace syncbound::detail {

// The number of samples that the kernel computes at once on the widest vectors. A pulse needs this
// many zeros on either side, and a waveform needs this many entries of padding.
constexpr int modulation_padding = 32;

// A waveform whose sample i is the sum over k of symbols[k] * pulse[i - starts[k]].
struct Modulation {
  const double* pulse;
  int pulse_length;
  const Pair<double>* symbols;
  const int* starts;  // in increasing order
  int count;
};

struct ModulationKernels {
  // Writes `count` samples of the waveform, from sample `first` on.
  void (*modulate)(const Modulation&, int first, int count, Pair<double>* waveform);

  static const ModulationKernels portable, avx2, avx512;
};

}  // namespace syncbound::detail
