#include "bound/evaluation.hpp"

#include <algorithm>

#include "model/link.hpp"
#include "support/check.hpp"

namespace syncbound::detail {
namespace {

// The lattice serves only packets whose symbols can carry this many nats more than the payload.
// With fewer, a single noise sample beyond the lattice can lose the packet.
constexpr double least_lattice_budget = 16;

// The lattice ignores the mean of the ISI, so the constellation's mean may have at most this power.
constexpr double most_lattice_mean_power = 0.2;

// With selective fading or more blocks than this, the meta-converse is slow and its normal
// approximation follows it closely. The normal approximation then gives the quick score.
constexpr int most_direct_converse_blocks = 128;

// The meta-converse treats one QPSK symbol as two BPSK symbols with half the power each. This
// function returns the number of symbols that stand for one symbol of the link.
int parts_per_symbol(const Link& link, Bound kind) {
  return kind == Bound::converse ? std::max(Alphabet(link).axes, 1) : 1;
}

// Returns about how many segments a block has, for the models of time and memory.
double usual_segments(const Link& link) {
  constexpr double rotating_segments = 4;
  constexpr double segments_per_doppler_cycle = 20;
  constexpr double segments_per_spread_cycle = 30;
  if (!is_time_varying(link)) return has_frequency_offset(link) ? rotating_segments : 1;
  const double cycles = has_doppler(link) ? link.doppler * block_duration(link) : 0;
  const double spread = has_delay_spread(link) ? link.delay_spread * subcarrier_count(link) : 0;
  const double segments = is_ofdm(link)
                              ? symbol_periods(link) * (2 + segments_per_spread_cycle * spread)
                              : rotating_segments + segments_per_doppler_cycle * cycles;
  return std::min<double>(segments, link.data_symbols());
}

Alphabet evaluated_alphabet(Link link, Bound kind) {
  if (parts_per_symbol(link, kind) > 1) link.constellation = constellation("bpsk");
  return Alphabet(link);
}

}  // namespace

void check_exact(const Link& link, bool timing_errors, bool frequency_errors) {
  const char* cause = frequency_errors ? "a frequency error" : nullptr;
  if (timing_errors && PulseShape(link).isi_tail() > 0)
    cause = "timing errors with the pulse 'rrc'";
  if (timing_errors && link.codebook == Codebook::gaussian)
    cause = "timing errors with a Gaussian codebook";
  if (is_time_varying(link)) cause = "a moving channel, a delay spread or a tracker";
  if (cause == nullptr) return;
  refuse("method", "'exact'",
         std::string("'monte_carlo', which is exact too, or 'saddlepoint': there is no exact "
                     "generating function for ") +
             cause);
}

Evaluation::Evaluation(const Link& link, Method bound_method, Accuracy bound_accuracy,
                       Bound bound_kind)
    : kind(bound_kind),
      alphabet(std::make_shared<Alphabet>(evaluated_alphabet(link, kind))),
      channel(link, alphabet, 1.0 / parts_per_symbol(link, kind)),
      blocks(link.blocks),
      symbols(link.data_symbols() * parts_per_symbol(link, kind)),
      capacity(alphabet->bits * ln2 * symbols * blocks),
      threshold(link.bits * ln2),
      slip(link.slip),
      method(bound_method),
      accuracy(bound_accuracy),
      draws_data(kind == Bound::rcus && is_time_varying(link) &&
                 (method == Method::monte_carlo || learns_from_data(link))),
      selective_fading(has_selective_fading(link)),
      expected_segments(usual_segments(link)),
      expects_isi(has_isi(link)),
      isi_as_noise(expects_isi && !draws_data && takes_isi_as_noise(link)) {
  check_count("method", static_cast<int>(method), 0, static_cast<int>(Method::exact));
}

Evaluation Evaluation::surrogate() const {
  Evaluation quick = *this;
  if (kind == Bound::rcu) quick.kind = Bound::rcus;
  if (kind == Bound::converse && refines()) quick.kind = Bound::normal_approximation;
  if (method != Method::normal) quick.method = Method::saddlepoint;
  if (accuracy == Accuracy::average) quick.accuracy = Accuracy::rough;
  return quick;
}

bool Evaluation::refines() const {
  if (is_ideal(kind))
    return kind == Bound::converse && (blocks > most_direct_converse_blocks || selective_fading);
  if (draws_data) return false;
  return simulates() || method == Method::exact || (on_lattice() && accuracy != Accuracy::rough);
}

bool Evaluation::on_lattice() const {
  if (plain || draws_data || accuracy == Accuracy::precise || kind == Bound::converse) return false;
  if (alphabet->gaussian() || alphabet->binary()) return false;
  if (expects_isi && std::norm(alphabet->mean) > most_lattice_mean_power) return false;
  return is_ideal(kind) || capacity - threshold > least_lattice_budget;
}

bool Evaluation::on_kernel() const {
  return on_lattice() || (alphabet->binary() && !plain && !draws_data && !direct_converse());
}

}  // namespace syncbound::detail
