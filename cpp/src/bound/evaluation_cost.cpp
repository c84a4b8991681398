// A model of the time that an Evaluation takes per packet, in nanoseconds on a laptop's core. The
// samplers use it to divide their effort. The times are modelled and never measured, so that the
// seed alone fixes a result.
#include "bound/evaluation.hpp"

namespace syncbound::detail {
namespace {

// The time for one segment of BPSK or QPSK in the vector kernel, and for one of Gaussian symbols.
constexpr double binary_segment_ns = 150;
constexpr double gaussian_segment_ns = 200;
// The time for one pair of points of a segment in BlockMgf, for a grid constellation and for
// others.
constexpr double grid_pair_ns = 100;
constexpr double planar_pair_ns = 2000;
// The time for one likelihood ratio in a vector kernel, and for simulating one symbol.
constexpr double likelihood_ratio_ns = 0.5;
constexpr double simulated_symbol_ns = 100;

// The typical sizes of a noise lattice. Each node has an overhead of some likelihood ratios.
constexpr double lattice_nodes_on_axis = 13;
constexpr double lattice_nodes_in_plane = 100;
constexpr double overhead_ratios_per_node = 6;

// The meta-converse and Laplace inversion take this many times as long as a saddlepoint.
constexpr double converse_cost_factor = 130;
constexpr double exact_cost_factor = 30;

double segments_per_packet(const Evaluation& bound) {
  return bound.blocks * bound.expected_segments;
}

// Returns the time for one pass of a vector kernel over one symbol's noise lattice.
double lattice_cost(const Alphabet& alphabet) {
  const double nodes =
      alphabet.axes > 0 ? alphabet.axes * lattice_nodes_on_axis : lattice_nodes_in_plane;
  return likelihood_ratio_ns * nodes *
         (alphabet.symbol_set().competitors.count + overhead_ratios_per_node);
}

// Returns the time for one packet's saddlepoint without the vector kernel.
double packet_cgf_cost(const Evaluation& bound) {
  const Alphabet& alphabet = *bound.alphabet;
  if (alphabet.gaussian()) return gaussian_segment_ns * segments_per_packet(bound);
  const double pairs =
      length(alphabet.points) * (bound.expects_isi ? length(alphabet.points) : 4.0);
  return (alphabet.axes > 0 ? grid_pair_ns : planar_pair_ns) * pairs * segments_per_packet(bound);
}

}  // namespace

double Evaluation::quick_cost() const {
  if (draws_data) {
    return likelihood_ratio_ns * blocks * symbols * (alphabet->symbol_set().competitors.count + 1);
  }
  if (on_lattice()) {
    const int integrals = alphabet->axes > 0 ? length(alphabet->levels) / alphabet->axes
                                             : length(alphabet->representatives);
    return lattice_cost(*alphabet) * integrals * segments_per_packet(*this);
  }
  const double cost =
      alphabet->binary() ? binary_segment_ns * segments_per_packet(*this) : packet_cgf_cost(*this);
  return direct_converse() ? converse_cost_factor * cost : cost;
}

double Evaluation::refining_cost() const {
  if (kind == Bound::converse) return converse_cost_factor * quick_cost();
  if (!simulates())
    return (method == Method::exact ? exact_cost_factor : 1) * packet_cgf_cost(*this);
  const double tilting = alphabet->gaussian() ? 0 : batch_size * lattice_cost(*alphabet);
  return (simulated_symbol_ns + tilting) * symbols * blocks;
}

}  // namespace syncbound::detail
