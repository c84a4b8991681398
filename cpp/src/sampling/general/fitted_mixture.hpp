// A mixture of a given base distribution with members of a GaussianFamily, each together with its
// mirror image. The members and all the shares are fitted by expectation maximisation.
#pragma once

#include <vector>

#include "sampling/general/gaussian_family.hpp"

namespace syncbound::detail {

// The items that a mixture is fitted to, with a column or an entry for each. An item is a failed
// packet or one of its blocks. It counts as at most one independent sample.
struct FitSample {
  Eigen::MatrixXd statistics;   // see GaussianFamily::statistics
  Eigen::VectorXd base_ratios;  // the log of the base's density over the link's own
  Eigen::VectorXd counts;
  int items_per_failure;
  int newest_failures;  // The last failures have not been in a fit yet.
};

class FittedMixture {
 public:
  struct Limits {
    int most_members;
    double least_base_share;
    // The shares are raised to this power, since a small member's fit is the least certain.
    double share_exponent;
  };

  FittedMixture(GaussianFamily family, Limits limits)
      : family_(std::move(family)), limits_(limits) {}

  [[nodiscard]] const GaussianFamily& family() const { return family_; }
  [[nodiscard]] bool empty() const { return members_.empty(); }
  [[nodiscard]] double base_share() const { return shares_[0]; }

  // Improves the members, adds some where the newest failures need them, and drops the useless.
  void fit(const FitSample& sample);

  // Returns the log of the mixture's density over the link's own, for each item.
  [[nodiscard]] Eigen::VectorXd log_ratios(const Eigen::MatrixXd& statistics,
                                           const Eigen::VectorXd& base_ratios) const;

  // Picks a part of the mixture. If that is a member, this tilts the item that starts at `block`,
  // and returns true. Otherwise the caller must draw from the base.
  bool tilt(Packet& packet, int block, NormalSource& source) const;

 private:
  // The log of a member's share times its density ratio, which is linear in the statistics. Most of
  // its coefficients are 0. Its mirror image has the odd terms negated.
  struct Term {
    int statistic;
    double coefficient;
  };
  struct Polynomial {
    std::vector<Term> even;
    std::vector<Term> odd;
  };

  void update_coefficients();
  // Returns the log of each part's share times its density ratio, as [part][item]. Part 0 is the
  // base, and each member has two parts.
  [[nodiscard]] Eigen::MatrixXd log_parts(const Eigen::MatrixXd& statistics,
                                          const Eigen::VectorXd& base_ratios) const;
  [[nodiscard]] Eigen::MatrixXd responsibilities(const FitSample& sample) const;
  void add_members(const FitSample& sample);
  void improve_members(const FitSample& sample);
  bool drop_weakest_member(const FitSample& sample);

  GaussianFamily family_;
  Limits limits_;
  std::vector<GaussianFamily::Member> members_;
  std::vector<double> shares_ = {1};
  std::vector<Polynomial> polynomials_;  // [member]
};

}  // namespace syncbound::detail
