// The distribution of the general sampler's independent draws. It mixes a FadeMixture with members
// of a GaussianFamily, each together with its mirror image. The members are fitted to the failures
// of trial runs by expectation maximisation, so the failures that sequential Monte Carlo has found
// become cheap to measure. If the link has no PacketFeatures, there is only the FadeMixture.
#pragma once

#include "sampling/general/fade_mixture.hpp"
#include "sampling/general/gaussian_family.hpp"

namespace syncbound::detail {

// All that the mixture's density depends on.
struct PacketSummary {
  std::vector<double> powers;  // see FadeMixture::powers
  Eigen::VectorXd statistics;  // see GaussianFamily::statistics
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
  [[nodiscard]] bool can_learn() const { return family_.cells() > 0; }
  [[nodiscard]] bool has_learnt() const { return !members_.empty(); }

  [[nodiscard]] PacketSummary summary(const Packet& packet) const;

  // Fits the members again, to these failures and to those that it remembers.
  void learn(std::vector<CountedFailure> failures);
  // Multiplies the counts of the remembered failures, after the operating point has changed.
  void forget(double factor);

  // Turns a draw from the link's own distribution into a draw from the mixture.
  void tilt(Packet& packet, NormalSource& source) const;

  // The log of the mixture's density over the link's own. It is at least log(plain_share()).
  [[nodiscard]] double log_ratio(const Packet& packet) const;

  // The share of the draws that come from the link's own distribution.
  [[nodiscard]] double plain_share() const { return shares_[0] * fades_.plain_share(); }

 private:
  // The remembered failures, with one column or entry for each.
  struct Sample {
    Eigen::MatrixXd statistics;
    Eigen::VectorXd fade_ratios;  // FadeMixture::log_ratio
    Eigen::VectorXd counts;
  };

  void update_coefficients();
  // Returns the log of each part's share times its density ratio, as [part][packet]. Part 0 is the
  // FadeMixture, and each member has two parts.
  [[nodiscard]] Eigen::MatrixXd log_parts(const Sample& sample) const;
  [[nodiscard]] Eigen::MatrixXd responsibilities(const Sample& sample) const;
  void add_members(const Sample& sample, int newest);
  void improve_members(const Sample& sample);
  bool drop_weakest_member(const Sample& sample);

  FadeMixture fades_;
  GaussianFamily family_;
  std::vector<GaussianFamily::Member> members_;
  std::vector<double> shares_ = {1};  // of the FadeMixture, and then of each member
  Eigen::MatrixXd coefficients_;      // [statistic][part], without the FadeMixture
  std::vector<CountedFailure> failures_;
};

}  // namespace syncbound::detail
