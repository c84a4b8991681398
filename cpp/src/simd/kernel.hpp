// The kernels that every stage may use: Gaussian noise and FIR filters. Plain data.
#pragma once

#include "support/lanes.hpp"

namespace syncbound::detail {

struct NoiseKernels {
  // `count` is a multiple of batch_size.
  void (*complex_normals)(RandomLanes& random, Pair<double>* values, std::size_t count);
  // `count` is a multiple of twice batch_size.
  void (*standard_normals)(RandomLanes& random, int count, float* values);
  // to = kept * from + added * to
  void (*blend)(const float* from, float kept, float added, int count, float* to);
  // samples = gain * waveform + deviation * normals, which are taken in pairs as complex numbers.
  void (*add_noise)(const Pair<double>* waveform, Pair<double> gain, const float* normals,
                    Pair<double> deviation, int count, Pair<double>* samples);

  static const NoiseKernels portable, avx2, avx512;
};

// Output i is the sum over k of values[k] * samples[i + offsets[k]].
struct Taps {
  const Pair<double>* values;
  const int* offsets;  // increasing
  int count;
  bool real;
};

struct FilterKernels {
  void (*filter)(const Taps&, const Pair<double>* samples, int count, Pair<double>* outputs);
  // Adds the outputs' squared sizes to `power`, which is padded by batch_size entries. `samples`
  // and `scratch` are padded by twice that.
  void (*add_power)(const Taps&, const Pair<double>* samples, int count, Pair<double>* scratch,
                    double* power);

  static const FilterKernels portable, avx2, avx512;
};

}  // namespace syncbound::detail
