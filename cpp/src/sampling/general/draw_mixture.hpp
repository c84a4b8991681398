// The distribution of the general sampler's independent draws. It learns from the failures of trial
// runs, so that those which sequential Monte Carlo has found become cheap to measure. It mixes:
//
//   - a FadeMixture, which is all there is for a link without PacketFeatures;
//   - Gaussian distributions of whole packets, for failures to which all blocks contribute;
//   - draws in which each block picks its own Gaussian distribution or the link's own, for failures
//     that a few of the blocks cause.
#pragma once

#include <optional>

#include "sampling/general/fade_mixture.hpp"
#include "sampling/general/fitted_mixture.hpp"

namespace syncbound::detail {

// All that the mixture's density depends on.
struct PacketSummary {
  std::vector<double> powers;  // see FadeMixture::powers
  Eigen::MatrixXd of_packet;   // see GaussianFamily::statistics
  Eigen::MatrixXd of_blocks;
};

// A failure counts as at most one independent sample.
struct CountedFailure {
  PacketSummary summary;
  double count;
};

class DrawMixture {
 public:
  // The mixture starts as the link's own distribution.
  DrawMixture(const Link& link, const PacketShape& shape);

  FadeMixture& fades() { return fades_; }
  [[nodiscard]] bool can_learn() const { return !packets_.family().empty(); }
  [[nodiscard]] bool has_learnt() const { return !packets_.empty() || by_block_share_ > 0; }

  [[nodiscard]] PacketSummary summary(const Packet& packet) const;

  // Fits the mixture again, to these failures and to those that it remembers.
  void learn(std::vector<CountedFailure> failures);
  // Multiplies the counts of the remembered failures, after the operating point has changed.
  void forget(double factor);

  // Turns a draw from the link's own distribution into a draw from the mixture.
  void tilt(Packet& packet, NormalSource& source) const;

  // The log of the mixture's density over the link's own. It is at least log(plain_share()).
  [[nodiscard]] double log_ratio(const Packet& packet) const;

  // The share of the draws that come from the link's own distribution.
  [[nodiscard]] double plain_share() const {
    return (1 - by_block_share_) * packets_.base_share() * fades_.plain_share();
  }

 private:
  DrawMixture(const Link& link, const PacketShape& shape, const PacketFeatures& features);
  void fit_blocks(FittedMixture& blocks, const FitSample& packets);

  int block_count_;
  FadeMixture fades_;
  FittedMixture packets_;                // Its base is `fades_`.
  std::optional<FittedMixture> blocks_;  // Its base is the link's own distribution.
  double by_block_share_ = 0;
  std::vector<CountedFailure> failures_;
};

}  // namespace syncbound::detail
