// The interface of the kernels of a search over a wide range of frequencies. This header is shared
// with the kernels, so it holds plain data only.
#pragma once

#include "simd/fft_kernel.hpp"

namespace syncbound::detail {

// Metrics as [frequency][delay]. The stride is a multiple of batch_size.
struct MetricGrid {
  float* values;
  int rows;
  int columns;
  int stride;
};

struct SpectrumKernels {
  // Writes the correlations' squared magnitudes to the grid, or adds them to it.
  void (*write_powers)(const FftCorrelator&, SplitRows<const float> samples, bool add,
                       void* scratch, const MetricGrid&);
  // Raises each metric to the same entry of `other`, where that is higher.
  void (*keep_higher)(const float* other, const MetricGrid&);
  // Writes each column's maximum to a row of the grid's stride.
  void (*column_maxima)(const MetricGrid&, float* maxima);
  // Lists the rows that have a metric above `least` in a vector that holds one of the columns, and
  // returns their number.
  int (*rows_above)(const MetricGrid&, float least, int* rows);

  static const SpectrumKernels portable, avx2, avx512;
};

}  // namespace syncbound::detail
