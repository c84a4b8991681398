// What is evaluated for each channel draw, and what that costs.
#pragma once

#include <memory>
#include <syncbound/error_probability.hpp>

#include "bound/mgf/symbol_integrals.hpp"
#include "model/channel/block_channel.hpp"
#include "model/pulse.hpp"

namespace syncbound::detail {

// Whether it holds for an ideal receiver, with all the symbols carrying data.
inline bool is_ideal(Bound bound) { return bound != Bound::rcus && bound != Bound::rcu; }

// Whether the generating function takes some intersymbol interference as Gaussian noise.
inline bool takes_isi_as_noise(const Link& link) {
  return PulseShape(link).band_limited() || link.codebook == Codebook::gaussian;
}

// Refuses Method::exact where the generating function is itself approximate.
void check_exact(const Link& link, bool timing_errors, bool frequency_errors);

struct Evaluation {
  // An ideal bound needs an ideal link.
  Evaluation(const Link& link, Method bound_method, Accuracy bound_accuracy,
             Bound bound_kind = Bound::rcus);

  // A packet's quick score is a saddlepoint approximation of RCUs, or its like. Some evaluations
  // then refine that. This one stops there, and serves all but an average's measurement.
  [[nodiscard]] Evaluation stand_in() const;
  [[nodiscard]] bool refines() const;
  [[nodiscard]] bool simulates() const {
    return kind == Bound::rcu || method == Method::monte_carlo;
  }
  [[nodiscard]] bool direct_converse() const { return kind == Bound::converse && !refines(); }

  // Whether the quick score comes from a kernel, and from that of mgf/vector/lattice_symbols.hpp.
  [[nodiscard]] bool on_kernel() const;
  [[nodiscard]] bool on_lattice() const;

  // About the nanoseconds that a laptop's core takes for a packet. They are modelled, never timed,
  // so that the seed alone fixes a result.
  [[nodiscard]] double quick_cost() const;
  [[nodiscard]] double refining_cost() const;

  Bound kind;
  std::shared_ptr<const Alphabet> alphabet;
  BlockChannel channel;
  int blocks;
  int symbols;      // in a block
  double capacity;  // of a packet, in nats; 0 for Gaussian symbols
  double threshold;
  Slip slip;
  Method method;
  Accuracy accuracy;
  bool leaks;  // whether timing errors are to be expected,
  bool turns;  // and frequency errors
  bool blurs;  // whether the generating function then takes interference as Gaussian noise
  // No RCUs bound is below the chance that another codeword equals the sent one, but where blocks
  // saturate its saddlepoint approximation can be. Averages lift it to there.
  bool floored = false;
  double least_metric = 0;  // the detector's threshold: a packet under it is missed
  bool plain = false;       // no fast kernel: for the tests that compare the two
};

}  // namespace syncbound::detail
