// What is averaged: a bound, for a link and its synchronizer at one SNR.
#pragma once

#include <syncbound/synchronize.hpp>

#include "bound/evaluation.hpp"
#include "model/link.hpp"

namespace syncbound::detail {

struct OperatingPoint {
  // Whether the bound differs from one packet's channel and estimates to the next one's.
  [[nodiscard]] bool random() const {
    return fades(link) || estimates_gain(link) || has_timing_errors(link);
  }

  // Where the blocks all slip together, decoding them succeeds with a probability below exp(-T).
  // Once that is negligible, it is not worked out.
  [[nodiscard]] Evaluation shortcut(Evaluation full) const {
    constexpr double negligible_nats = 14;  // 1e-6
    const bool together = link.blocks == 1 || (link.sync == Sync::joint && !synchronizer);
    if (together && full.threshold > negligible_nats) full.slip = Slip::packet;
    return full;
  }

  // For all but the measurement.
  [[nodiscard]] Evaluation trial_bound() const { return shortcut(bound.stand_in()); }

  void set_bits(int bits) {
    link.bits = bits;
    bound.threshold = bits * ln2;
  }

  Link link;
  Evaluation bound;
  SynchronizerFunction synchronizer;  // empty for Algorithm 1
  double snr_db;
};

}  // namespace syncbound::detail
