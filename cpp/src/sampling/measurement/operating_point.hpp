// An operating point is what the samplers average: one bound, for a link and its synchronizer, at
// one SNR.
#pragma once

#include <syncbound/synchronize.hpp>

#include "bound/evaluation.hpp"
#include "model/fading_modes.hpp"
#include "model/interference.hpp"
#include "model/link.hpp"

namespace syncbound::detail {

// The search for a packet's saddlepoint starts at this zeta when nothing better is known.
constexpr double default_saddlepoint_guess = 0.5;

struct OperatingPoint {
  // Returns whether the channel or the receiver's estimates vary from packet to packet.
  [[nodiscard]] bool is_random() const {
    return fades(link) || estimates_gain(link) || has_timing_errors(link) || has_phase_noise(link);
  }

  // The bounds for an ideal receiver leave the inter-carrier interference out.
  [[nodiscard]] Interference interference() const {
    return is_ideal(bound.kind) ? Interference() : Interference(link, snr_db);
  }

  // If all the blocks of a packet slip together, decoding succeeds with a probability below
  // exp(-threshold). Where that is negligible, such a packet counts as lost without being decoded.
  [[nodiscard]] Evaluation with_slip_shortcut(Evaluation evaluation) const {
    constexpr double negligible_nats = 14;  // a probability of 1e-6
    const bool slip_together = link.blocks == 1 || (link.sync == Sync::joint && !synchronizer);
    if (slip_together && evaluation.threshold > negligible_nats) evaluation.slip = Slip::packet;
    return evaluation;
  }

  // The fast approximation of the bound, which gives a packet's quick score. Trial runs use nothing
  // else, and a measurement corrects it with a Refinement.
  [[nodiscard]] Evaluation trial_bound() const { return with_slip_shortcut(bound.surrogate()); }

  void set_bits(int bits) {
    link.bits = bits;
    bound.threshold = bits * ln2;
  }

  Link link;
  Evaluation bound;
  SynchronizerFunction synchronizer;  // empty for the built-in one, the paper's Algorithm 1
  double snr_db;
  // Only a time-varying link has these. Copies of the point share them.
  std::shared_ptr<const FadingModes> fading_modes =
      is_time_varying(link) ? std::make_shared<FadingModes>(link) : nullptr;
};

}  // namespace syncbound::detail
