// The interface of the vector kernels that simulate the data symbols, the noise and the decoder's
// metric. Each lane holds one transmission of the same packet over the same channel. This is plain
// data; support/lanes.hpp gives the reason.
#pragma once

#include "bound/mgf/kernel.hpp"
#include "simd/kernel.hpp"

namespace syncbound::detail {

// One complex number for each of batch_size transmissions.
using ComplexLanes = Pair<float[batch_size]>;

// One received data symbol.
struct SampleLanes {
  ComplexLanes sent;
  ComplexLanes residual;  // The sample minus the channel estimate times the sent symbol.
};

// The distribution from which symbols are drawn. For importance sampling, it may differ from the
// codebook's distribution.
struct SymbolDistribution {
  SymbolSet set;
  const float* probabilities = nullptr;  // One for each point, or null if all are equally likely.
  float variance = 1;                    // It applies to Gaussian symbols.
};

// A run of data symbols of one block. The noise is drawn in proportion to its density times
// exp(-zeta i), where i is the symbol's information density at s. A weight undoes that tilt.
struct Transmission {
  SymbolSet set;
  int count;
  const int* indices;        // The symbol indices of the run.
  const Pair<float>* gains;  // The channel gain at each index, with the residual CFO's rotation.
  const ComplexLanes* sent;  // The sent symbols, from the symbol index 0 on.
  // At the symbol index k, ISI tap m multiplies interferers[k + m].
  const ComplexLanes* interferers;
  PointList isi_taps;  // The entry for the sent symbol is 0.
  float sent_tap;
  float estimate;
  float s;
  float zeta;
  PointList noise_nodes;  // The lattice on which the tilted noise is drawn.
};

// The number of competing codewords that the RCU bound draws for a transmission of a short packet.
// The noise in their estimate of P lowers the mean of min(1, exp(T) P) by about 0.5% at most.
constexpr int competitor_draws = 128;

// Sums over the samples of each transmission, where J(s) is the information density. Each array has
// batch_size entries.
struct InformationSums {
  double* value;          // J(s)
  double* slope;          // s J'(s)
  double* curvature;      // -s^2 J''(s)
  double* symbol_errors;  // It is 0 if every sample is nearer to the sent point than to any other.
};

// The functions that take `log_weight` add their log importance weights to its batch_size entries.
struct TransmitKernels {
  // Draws the symbols at `count` indices. If `indices` is null, it draws the first `count` symbols.
  void (*draw_symbols)(const SymbolDistribution&, const int* indices, int count, RandomLanes&,
                       ComplexLanes* symbols, double* log_weight);
  // Returns the bytes of scratch memory that `transmit` needs.
  std::size_t (*transmit_scratch)(const Transmission&);
  // Draws the noise, and writes the samples.
  void (*transmit)(const Transmission&, RandomLanes&, void* scratch, SampleLanes*,
                   double* log_weight);
  // Adds `count` samples to the sums. Each transmission has its own s.
  void (*add_information)(const SymbolSet&, float estimate, const SampleLanes*, int count,
                          const float* s, const InformationSums&);
  // Draws `count` symbols of each competing codeword, in proportion to their likelihood ratio to
  // the sent symbol at s. Adds the logs of those ratios to
  // log_ratios[competitor_draws][batch_size].
  void (*draw_competitors)(const SymbolSet&, float estimate, const SampleLanes*, int count,
                           const float* s, RandomLanes&, float* log_ratios);
  // Returns the information density of one transmission, with consecutive symbols in the lanes.
  // `samples` has a row of sent symbols and a row of received samples.
  double (*block_information)(const SymbolSet&, const float* estimates,
                              SplitRows<const float> samples, float s);

  static const TransmitKernels portable, avx2, avx512;
};

}  // namespace syncbound::detail
