// The description of what is evaluated for each channel realization: which bound, by which method,
// and how accurately. A Scorer carries it out.
//
// A packet is evaluated in up to two steps. Its *quick score* is the log of a cheap value, usually
// the saddlepoint approximation of the RCUs bound. Some evaluations then *refine* the quick score
// with a slower method. An average over channels needs to refine only a subsample of its packets.
#pragma once

#include <memory>
#include <syncbound/error_probability.hpp>

#include "bound/mgf/accuracy.hpp"
#include "model/channel/block_channel.hpp"
#include "model/pulse.hpp"

namespace syncbound::detail {

// Whether the bound is for an ideal receiver, which has perfect CSI and synchronization and needs
// no pilots.
inline bool is_ideal(Bound bound) { return bound != Bound::rcus && bound != Bound::rcu; }

// Whether the moment generating function (MGF) treats some of the intersymbol interference (ISI) as
// Gaussian noise.
inline bool takes_isi_as_noise(const Link& link) {
  return PulseShape(link).isi_tail() > 0 || link.codebook == Codebook::gaussian;
}

// Refuses Method::exact where the MGF is itself an approximation.
void check_exact(const Link& link, bool timing_errors, bool frequency_errors);

struct Evaluation {
  // A bound for an ideal receiver needs a link with an ideal receiver.
  Evaluation(const Link& link, Method bound_method, Accuracy bound_accuracy,
             Bound bound_kind = Bound::rcus);

  // Returns the surrogate, which is the evaluation that stops at the quick score. An average uses
  // it for everything except its final measurement.
  [[nodiscard]] Evaluation surrogate() const;
  [[nodiscard]] bool refines() const;
  // Whether refining draws the data symbols and the noise at random.
  [[nodiscard]] bool simulates() const {
    return !draws_data && (kind == Bound::rcu || method == Method::monte_carlo);
  }
  // Whether the quick score is already the meta-converse, and not its normal approximation.
  [[nodiscard]] bool direct_converse() const { return kind == Bound::converse && !refines(); }

  // Whether a packet with this largest timing error and this detection metric is missed, and
  // whether it is lost before it is decoded.
  [[nodiscard]] bool misses(double timing_error, double metric) const {
    return timing_error >= missed_timing_error || metric < least_metric;
  }
  [[nodiscard]] bool loses(double timing_error, double metric) const {
    return misses(timing_error, metric) || (is_timing_slip(timing_error) && slip == Slip::packet);
  }

  // Whether the quick score comes from the vector kernel, which takes a whole batch of packets.
  [[nodiscard]] bool on_kernel() const;
  // Whether that kernel uses the approximate MGF of mgf/vector/lattice_symbols.hpp.
  [[nodiscard]] bool on_lattice() const;

  // These return the approximate nanoseconds per packet; see evaluation_cost.cpp.
  [[nodiscard]] double quick_cost() const;
  [[nodiscard]] double refining_cost() const;

  Bound kind;
  std::shared_ptr<const Alphabet> alphabet;
  BlockChannel channel;
  int blocks;
  int symbols;       // The data symbols in one block.
  double capacity;   // The nats that a packet's symbols can carry. It is 0 for Gaussian symbols.
  double threshold;  // The payload T, in nats.
  Slip slip;
  Method method;
  Accuracy accuracy;
  // If set, the data and the noise are part of each packet, and its score needs no generating
  // function. A tracker that learns from the data has none.
  bool draws_data;
  bool selective_fading;
  double expected_segments;  // in one block
  bool expects_isi;          // Whether the link can have any ISI.
  bool isi_as_noise;         // Whether there is ISI that the MGF treats as Gaussian noise.
  // The RCUs bound is never below the probability that a competing codeword equals the sent one,
  // but its saddlepoint approximation can be where blocks saturate. This flag raises it to that
  // limit.
  bool limit_to_collision_probability = false;
  double least_metric = 0;  // The detection threshold. A packet with a lower metric is missed.
  bool plain = false;       // This flag turns the vector kernel off.
};

}  // namespace syncbound::detail
