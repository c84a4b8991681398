// The interface of the kernels that search a recording. This header is shared with the kernels, so
// it holds plain data only. Each kernel works on the first row, and may touch its padding.
#pragma once

#include "simd/fft_kernel.hpp"

namespace syncbound::detail {

struct SampleSummary {
  Pair<float> sum;      // It is not finite if a sample is not.
  Pair<float> largest;  // of the magnitudes of each part
};

// One output of a polyphase filter: the sum over i of taps[row + i] * samples[start + i].
struct FilterOutput {
  int start;
  int row;
};

// The rows of taps are padded with zeros to a multiple of batch_size.
struct PolyphaseTaps {
  const float* taps;
  int count;
};

// The scores of a run of delays, each at its best frequency. A delay is a column of the matched
// filter's outputs, which have a row for each antenna.
struct ScoreScan {
  FftCorrelator correlator;  // Its taps are the conjugate pilots, at unit norm.
  SplitRows<const float> outputs;
  int antennas;
  int columns;
  int pilots;
  bool removes_dc;
  // For each frequency: the correlation with a constant 1, and the inverse of the energy that the
  // pilots have left without their DC.
  const Pair<float>* dc_responses;
  const float* inverse_energies;
};

struct RecordingKernels {
  SampleSummary (*summarise)(SplitRows<const float> samples, int count);
  // Subtracts `mean` from the samples, after both are multiplied by `scale`.
  void (*normalise)(SplitRows<float> samples, int count, Pair<float> mean, float scale);
  // Sets to[i] = from[i] * start * step^i. The two rows may be the same.
  void (*shift)(SplitRows<const float> from, int count, Pair<double> start, Pair<double> step,
                SplitRows<float> to);
  void (*filter)(PolyphaseTaps, SplitRows<const float> samples, const FilterOutput* wanted,
                 int count, SplitRows<float> outputs);
  // Writes the correlations of the first column.
  void (*correlate)(const FftCorrelator&, SplitRows<const float> samples, void* scratch,
                    Pair<float>* correlations);
  // Writes each delay's highest score, and the number of its frequency. The scratch memory is that
  // of the FFT, and one vector more for each frequency.
  void (*scan)(const ScoreScan&, void* scratch, float* scores, float* frequencies);

  static const RecordingKernels portable, avx2, avx512;
};

}  // namespace syncbound::detail
