// The kernels of the saddlepoint approximation, and of drawing symbols and noise. Plain data.
#pragma once

#include "bound/mgf/kernel.hpp"
#include "bound/mgf/segment_row.hpp"

namespace syncbound::detail {

enum class Task : std::uint8_t {
  solve,     // find each packet's saddlepoint, from the given zeta
  evaluate,  // stay at the given zeta
  apart,     // each stretch is a packet of its own, at the first zeta and with no threshold
};

struct SaddleSearch {
  SymbolModel model;
  int rows;
  double threshold;
  Task task;
};

// At `zeta`, the cumulant generating function of T - I with two derivatives; each [batch_size].
// Stretches that are apart get the three, [row][batch_size].
template <class T>
struct Saddles {
  const SegmentLanes<T>* segments;
  const T* budget;  // what the stretches could carry, less T
  T* zeta;
  T* value;
  T* slope;
  T* curvature;
  T* log_error;  // the saddlepoint approximation, if it was solved for
};

// One number in each of batch_size transmissions.
using ComplexLanes = Pair<float[batch_size]>;

struct SampleLanes {
  ComplexLanes sent;
  ComplexLanes residual;  // the sample less the decoder's image of the sent symbol
};

// A law to draw symbols from, in place of the codebook's.
struct SymbolDistribution {
  SymbolSet set;
  const float* chances;  // of the points; null for equal ones
  float variance;        // of Gaussian symbols
};

// A run of one block's data symbols. The noise is drawn in proportion to its density times
// exp(-zeta i_s), which its weight undoes.
struct Transmission {
  SymbolSet set;
  int count;
  const int* indices;
  const Pair<float>* gains;    // at those places
  const ComplexLanes* sent;    // from place 0 on
  const ComplexLanes* others;  // the same, for the first tap; each further one is a place later
  PointList taps;              // with 0 for the sent symbol's
  float own_tap;
  float estimate;
  float s;
  float zeta;
  PointList noise;  // the lattice that the noise is tilted on
};

// The competing codewords that are drawn for a transmission of a short packet. Their noise lowers
// the mean of min(1, exp(T) P) by about half a percent at most.
constexpr int competitor_draws = 128;

// Sums over samples, each [batch_size].
struct Information {
  double* value;      // J(s)
  double* slope;      // s J'(s)
  double* curvature;  // -s^2 J''(s)
  double* mistakes;   // the symbols to which another point is at least as near
};

struct SaddleKernels {
  std::size_t (*saddle_scratch)(const SaddleSearch&, bool single);
  void (*saddles_single)(const SaddleSearch&, const Saddles<float>&, void* scratch);
  void (*saddles_double)(const SaddleSearch&, const Saddles<double>&, void* scratch);

  static const SaddleKernels portable, avx2, avx512;
};

struct TransmitKernels {
  // For batch_size transmissions, each of which has a log weight that the first two add to. With no
  // `places`, the first `count` symbols are drawn.
  void (*draw_symbols)(const SymbolDistribution&, const int* indices, int count, RandomLanes&,
                       Pair<float[batch_size]>* symbols, double* log_weight);
  std::size_t (*transmit_scratch)(const Transmission&);
  void (*transmit)(const Transmission&, RandomLanes&, void* scratch, SampleLanes*,
                   double* log_weight);
  void (*add_information)(const SymbolSet&, float estimate, const SampleLanes*, int count,
                          const float* s, const Information&);
  // Draws each symbol of `rival_draws` codewords in proportion to exp(its log-likelihood ratio to
  // the sent one at s), and adds those ratios to `leads`, [rival_draws][batch_size].
  void (*draw_competitors)(const SymbolSet&, float estimate, const SampleLanes*, int count,
                           const float* s, RandomLanes&, float* leads);

  static const TransmitKernels portable, avx2, avx512;
};

}  // namespace syncbound::detail
