#include "bound/evaluation.hpp"

#include "model/link.hpp"
#include "model/pulse.hpp"
#include "support/check.hpp"

namespace syncbound::detail {
namespace {

// With fewer nats to spare than this, one sample of noise beyond the lattice can lose a packet.
constexpr double least_lattice_budget = 16;

// The lattice leaves out the mean of the interference.
constexpr double most_lattice_mean_power = 0.2;

// Over more blocks, the converse is slow, and the normal approximation follows it closely.
constexpr int few_converse_blocks = 128;

// Nanoseconds: for a stretch, a pair of points of one, a likelihood ratio and a simulated symbol.
constexpr double binary_segment = 150;
constexpr double gaussian_segment = 200;
constexpr double pair_on_grid = 100;
constexpr double pair_in_plane = 2000;
constexpr double ratio_in_lanes = 0.5;
constexpr double simulated_symbol = 100;
// Those of a symbol's integrals, and how much more the slower ways take.
constexpr double nodes_on_axis = 13;
constexpr double nodes_in_plane = 100;
constexpr double ratios_for_overhead = 6;
constexpr double segments_a_turn = 4;
constexpr double converse_factor = 130;
constexpr double exact_factor = 30;

// For the converse, QPSK is twice the BPSK symbols at half the power.
int parts_of(const Link& link, Bound kind) {
  return kind == Bound::converse ? std::max(Alphabet(link).axes, 1) : 1;
}

Alphabet alphabet_of(Link link, Bound kind) {
  if (parts_of(link, kind) > 1) link.constellation = constellation("bpsk");
  return Alphabet(link);
}

double segments(const Evaluation& bound) {
  return bound.blocks * (bound.turns ? segments_a_turn : 1);
}

// Of one pass of a kernel over a symbol's lattice.
double lattice_cost(const Alphabet& alphabet) {
  const double nodes = alphabet.axes > 0 ? alphabet.axes * nodes_on_axis : nodes_in_plane;
  return ratio_in_lanes * nodes * (alphabet.set().competitors.count + ratios_for_overhead);
}

double plain_cost(const Evaluation& bound) {
  const Alphabet& alphabet = *bound.alphabet;
  if (alphabet.gaussian()) return gaussian_segment * segments(bound);
  const double pairs = length(alphabet.points) * (bound.leaks ? length(alphabet.points) : 4.0);
  return (alphabet.axes > 0 ? pair_on_grid : pair_in_plane) * pairs * segments(bound);
}

}  // namespace

void check_exact(const Link& link, bool timing_errors, bool frequency_errors) {
  const char* cause = frequency_errors ? "a frequency error" : nullptr;
  if (timing_errors && PulseShape(link).band_limited())
    cause = "timing errors with the pulse 'rrc'";
  if (timing_errors && link.codebook == Codebook::gaussian)
    cause = "timing errors with a Gaussian codebook";
  if (cause == nullptr) return;
  refuse("method", "'exact'",
         std::string("'monte_carlo', which is exact too, or 'saddlepoint': there is no exact "
                     "generating function for ") +
             cause);
}

Evaluation::Evaluation(const Link& link, Method bound_method, Accuracy bound_accuracy,
                       Bound bound_kind)
    : kind(bound_kind),
      alphabet(std::make_shared<Alphabet>(alphabet_of(link, kind))),
      channel(link, alphabet, 1.0 / parts_of(link, kind)),
      blocks(link.blocks),
      symbols(link.data_symbols() * parts_of(link, kind)),
      capacity(alphabet->bits * ln2 * symbols * blocks),
      threshold(link.bits * ln2),
      slip(link.slip),
      method(bound_method),
      accuracy(bound_accuracy),
      leaks(has_timing_errors(link)),
      turns(has_offset(link)),
      blurs(leaks && takes_isi_as_noise(link)) {
  check_count("method", static_cast<int>(method), 0, static_cast<int>(Method::exact));
}

Evaluation Evaluation::stand_in() const {
  Evaluation quick = *this;
  if (kind == Bound::rcu) quick.kind = Bound::rcus;
  if (kind == Bound::converse && refines()) quick.kind = Bound::normal_approximation;
  if (method != Method::normal) quick.method = Method::saddlepoint;
  if (accuracy == Accuracy::average) quick.accuracy = Accuracy::rough;
  return quick;
}

bool Evaluation::refines() const {
  if (is_ideal(kind)) return kind == Bound::converse && blocks > few_converse_blocks;
  return simulates() || method == Method::exact || (on_lattice() && accuracy != Accuracy::rough);
}

bool Evaluation::on_lattice() const {
  if (plain || accuracy == Accuracy::precise || kind == Bound::converse) return false;
  if (alphabet->gaussian() || alphabet->binary()) return false;
  if (leaks && std::norm(alphabet->mean) > most_lattice_mean_power) return false;
  return is_ideal(kind) || capacity - threshold > least_lattice_budget;
}

bool Evaluation::on_kernel() const {
  return on_lattice() || (alphabet->binary() && !plain && !direct_converse());
}

double Evaluation::quick_cost() const {
  const int integrals = alphabet->axes > 0 ? length(alphabet->levels) / alphabet->axes
                                           : length(alphabet->representatives);
  if (on_lattice()) return lattice_cost(*alphabet) * integrals * segments(*this);
  const double cost = alphabet->binary() ? binary_segment * segments(*this) : plain_cost(*this);
  return direct_converse() ? converse_factor * cost : cost;
}

double Evaluation::refining_cost() const {
  if (kind == Bound::converse) return converse_factor * quick_cost();
  if (!simulates()) return (method == Method::exact ? exact_factor : 1) * plain_cost(*this);
  const double tilting = alphabet->gaussian() ? 0 : batch_size * lattice_cost(*alphabet);
  return (simulated_symbol + tilting) * symbols * blocks;
}

}  // namespace syncbound::detail
