// The kernels of a symbol's integrals. Plain data.
#pragma once

#include "model/symbol_set.hpp"

namespace syncbound::detail {

// Of the noise's lattice: 0.9 standard deviations, which leaves under 1e-3 of a symbol's function
// however sharp the decision boundaries are.
constexpr float lattice_step = 0.64F;

// The stretches' nodes are kept between Newton's steps up to this much; the rest are worked out
// anew.
constexpr std::size_t most_kept_bytes = std::size_t{1} << 26;

// For the kernels that have packets across their lanes.
struct SymbolModel {
  SymbolSet set;
  PointList noise;  // the stand-in's lattice; empty for BPSK and QPSK, which need none
  double s;
  bool leaks;  // whether any stretch has a neighbour,
  bool slips;  // or has slipped
};

// A rectangle of channel outputs.
struct QuadratureGrid {
  int competitors;  // the points that matter; the log-likelihood ratio of each to the sent one is
                    // linear
  const Pair<double>* gradient;
  const double* offset;
  int share;  // the rival whose share of the integrand is taken, or -1 for all of it
  double zeta;
  Pair<double> origin;
  double step;
  int columns;
  int rows;  // 0 for an integral in one dimension
  int mean_count;
  const Pair<double>* means;
  // With no frequencies the channels are the loss's moments 0 to 2. Otherwise they are the real
  // and imaginary parts at zeta + i (first + k * spacing).
  int frequencies;
  double first_frequency;
  double frequency_spacing;
};

struct QuadratureKernels {
  // Writes [mean][channel], and returns the log of the factor that was taken out of them.
  std::size_t (*grid_scratch)(const QuadratureGrid&);
  double (*integrate_grid)(const QuadratureGrid&, void* scratch, double* integrals);

  static const QuadratureKernels portable, avx2, avx512;
};

}  // namespace syncbound::detail
