// The interface of the kernels that shape symbols with a sampled pulse, and that send them over a
// moving channel. This header is shared with the kernels, so it holds plain data only.
#pragma once

#include "model/symbol_set.hpp"
#include "simd/kernel.hpp"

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
  // Sets to[i] = from[i] * start * step^i. The two arrays may be the same.
  void (*mix)(const Pair<double>* from, int count, Pair<double> start, Pair<double> step,
              Pair<double>* to);

  static const ModulationKernels portable, avx2, avx512;
};

// The fading at symbol k is mean + the sum over m of weights[m] * shapes[m][k].
struct FadingSum {
  float mean;
  const float* shapes;  // Its rows have the stride of the gains.
  const Pair<float>* weights;
  int modes;
};

// The gain on subcarrier m of OFDM symbol l is phases[m] times the sum over c of amplitudes[l][c] *
// components[c][m]. The components' padding is 0.
struct GridSum {
  SplitRows<const float> components;
  int component_count;
  const Pair<float>* amplitudes;
  int symbols;
  int subcarriers;
  SplitRows<const float> phases;
};

// At the gain h, the noise has the variance constant + per_power * |h|^2. It is above 1 where it
// includes the inter-carrier interference (ICI) of OFDM.
struct NoiseLevel {
  float constant = 1;
  float per_power = 0;
};

// A normal that is above k of the thresholds selects point k. With no points, a symbol is CN(0, 1)
// and takes two normals.
struct SymbolChoice {
  PointList points;
  const float* thresholds;
};

// Sample k is the sum over m of taps[m] * carried[k + m], plus noise.
struct SymbolReception {
  SplitRows<const float> carried;
  const float* taps;
  int tap_count;
  SplitRows<const float> normals;
  float deviation;  // of the noise's real part
  // The noise is rotated to the phase of these symbols, which does not change its distribution. A
  // sampler can then change the channel or the data, and the same normals still do the same harm.
  SplitRows<const float> own;
  NoiseLevel level;  // Its root multiplies the deviation.
  SplitRows<const float> gains;
};

// Maximum-ratio combining, with a row of estimates and a row of values for each antenna.
struct Combining {
  SplitRows<const float> estimates;
  SplitRows<const float> values;
  int antennas;
  float estimate_scale;  // These multiply the two results.
  float value_scale;
};

// Each kernel fills one row, with its padding.
struct ChannelKernels {
  // Writes exp(j 2 pi cycles[k]).
  void (*rotations)(const float* cycles, SplitRows<float> phasors);
  // Writes the fading times the phasors.
  void (*gains)(const FadingSum&, SplitRows<const float> phasors, SplitRows<float> gains);
  void (*add_grid)(const GridSum&, SplitRows<float> gains);
  void (*pick_symbols)(const SymbolChoice&, const float* normals, SplitRows<float> symbols);
  // The second row may be longer than the first.
  void (*multiply)(SplitRows<const float>, SplitRows<const float>, SplitRows<float> product);
  void (*receive_symbols)(const SymbolReception&, SplitRows<float> samples);
  // Writes the norm of the estimates, and the values projected on the estimates.
  void (*combine)(const Combining&, float* magnitudes, SplitRows<float> combined);
  // Writes the variance of the noise after combining, where the values are the gains.
  void (*combine_noise)(const Combining&, NoiseLevel, float* variances);

  static const ChannelKernels portable, avx2, avx512;
};

}  // namespace syncbound::detail
