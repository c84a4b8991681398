// The interface of the vector kernels that integrate over one symbol's noise. It holds plain data
// only; support/lanes.hpp gives the reason.
#pragma once

#include "model/symbol_set.hpp"

namespace syncbound::detail {

// The spacing of the noise lattice, which is 0.9 standard deviations. The trapezoid rule's error is
// then under 1e-3 of a symbol's moment generating function (MGF), however sharp the decision
// boundaries are.
constexpr float lattice_step = 0.64F;

// A kernel keeps the quadrature nodes of its segments between Newton steps, up to this much memory.
// It recomputes the nodes of the other segments at every step.
constexpr std::size_t most_kept_bytes = std::size_t{1} << 26;

// What is common to all symbols of a batch, for the kernels that have one packet in each lane.
struct SymbolModel {
  SymbolSet set;
  PointList noise_nodes;  // The surrogate's lattice. It is empty for BPSK and QPSK.
  double s;
  bool has_isi = false;    // Whether any segment has an ISI tap.
  bool has_slips = false;  // Whether any segment has a timing slip.
};

// The value of QuadratureGrid::isolated that selects the whole integrand.
constexpr int whole_integrand = -1;

// A rectangular grid of channel outputs, and the integrals that are wanted over it.
struct QuadratureGrid {
  // The competing symbols that matter on the grid. The log-likelihood ratio of competitor k to the
  // sent symbol is linear in the channel output: gradient[k] . output + offset[k].
  int competitors;
  const Pair<double>* gradient;
  const double* offset;
  int isolated;  // The competitor whose share of the integrand is wanted, or whole_integrand.
  double zeta;

  Pair<double> origin;
  double step;
  int columns;
  int rows;  // This is 0 for an integral in one dimension.

  // There is one integral for each mean of the channel output.
  int mean_count;
  const Pair<double>* means;

  // With no frequencies, an integral's components are the moments 0 to 2 of the loss. Otherwise
  // they are the MGF's real and imaginary parts at zeta + i (first_frequency + k * spacing).
  int frequencies;
  double first_frequency;
  double frequency_spacing;
};

struct QuadratureKernels {
  // Returns the bytes of scratch memory that integrate_grid needs.
  std::size_t (*grid_scratch)(const QuadratureGrid&);
  // Writes integrals[mean][component], and returns the log of a common factor that they lack.
  double (*integrate_grid)(const QuadratureGrid&, void* scratch, double* integrals);

  static const QuadratureKernels portable, avx2, avx512;
};

}  // namespace syncbound::detail
