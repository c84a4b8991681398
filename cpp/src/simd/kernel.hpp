// The kernels that every stage may use: Gaussian noise and FIR filters. This header is shared with
// kernels, so it holds plain data only.
#pragma once

#include "support/lanes.hpp"

namespace syncbound::detail {

// Rows of complex numbers, each with `stride` real parts and then as many imaginary parts. The
// stride is a multiple of batch_size. T is float or const float.
template <class T>
struct SplitRows {
  T* values;
  int stride;
};

// The most directions that NoiseKernels::project takes.
constexpr int most_projections = 16;

struct NoiseKernels {
  // Draws `count` values from CN(0, 1). The count is a multiple of batch_size.
  void (*complex_normals)(RandomLanes& random, Pair<double>* values, std::size_t count);
  // Draws `count` values from N(0, 1). The count is a multiple of twice batch_size.
  void (*standard_normals)(RandomLanes& random, int count, float* values);
  // Sets to = kept * from + added * to.
  void (*blend)(const float* from, float kept, float added, int count, float* to);
  // Sets samples = gain * waveform + deviation * normals. Each pair of normals is one complex
  // number.
  void (*add_noise)(const Pair<double>* waveform, Pair<double> gain, const float* normals,
                    Pair<double> deviation, int count, Pair<double>* samples);
  // Writes the dot products of `count` normals with each of the directions, which lie one after the
  // other, and then the normals' sum of squares.
  void (*project)(const float* normals, int count, const float* directions, int direction_count,
                  float* products);

  static const NoiseKernels portable, avx2, avx512;
};

// A sparse FIR filter, whose output i is the sum over k of values[k] * samples[i + offsets[k]].
struct Taps {
  const Pair<double>* values;
  const int* offsets;  // in increasing order
  int count;
  bool real;  // Real taps take half the work.
};

struct FilterKernels {
  // Writes the first `count` outputs of the filter.
  void (*filter)(const Taps&, const Pair<double>* samples, int count, Pair<double>* outputs);
  // Adds the squared magnitudes of those outputs to `power`, which needs batch_size entries of
  // padding. `samples` and `scratch` need twice as much padding.
  void (*add_power)(const Taps&, const Pair<double>* samples, int count, Pair<double>* scratch,
                    double* power);

  static const FilterKernels portable, avx2, avx512;
};

// A complex matrix whose columns are `stride` entries apart.
struct ComplexColumns {
  const Pair<double>* values;
  int rows;
  int columns;
  std::ptrdiff_t stride;
};

struct MatrixKernels {
  // Writes the product's columns one after the other.
  void (*multiply)(const ComplexColumns& left, const ComplexColumns& right, Pair<double>* product);

  static const MatrixKernels portable, avx2, avx512;
};

}  // namespace syncbound::detail
