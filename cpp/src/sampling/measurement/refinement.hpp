// Two-phase sampling. Every packet of a measurement gets the quick score of its trials, and a few,
// picked in proportion to their terms, get the full one too. Their differences, over the chance of
// being picked, correct the sum without bias.
#pragma once

#include <optional>

#include "sampling/measurement/convergence.hpp"
#include "sampling/measurement/operating_point.hpp"
#include "sampling/measurement/source.hpp"

namespace syncbound::detail {

class Refinement {
 public:
  // Finds out on a trial of its own how well the quick scores foretell the full ones. There is
  // none if they need no correction.
  static std::optional<Refinement> plan(const OperatingPoint& point, Source& source,
                                        const Goal& goal, const Random& random, Workers& workers);

  [[nodiscard]] const Evaluation& bound() const { return bound_; }

  // A packet's term, for a weight of exp(log_weight) relative to the measurement's scale. It can
  // be negative. `scorer` has bound().
  double term(Scorer& scorer, const Batch<float>& batch, int lane, const Scores& quick, double s,
              double log_weight, Random& random) const;

 private:
  explicit Refinement(Evaluation bound) : bound_(std::move(bound)) {}

  // The full score over the quick one, as foretold. A sure failure is one for both.
  [[nodiscard]] double foretold(double quick_error) const {
    return ratio_ + (1 - ratio_) * quick_error;
  }

  Evaluation bound_;
  double ratio_ = 1;      // where failures are rare
  double rate_ = 1;       // the chance that a packet with the mean term is picked
  double mean_term_ = 0;  // 0 picks them all
};

// The exponential of a term's log. Its cap keeps fourth powers finite: a term that reaches it
// wrecks the error bar anyway.
inline double capped_term(double log_term) {
  constexpr double largest_log_term = 150;
  return std::exp(std::min(log_term, largest_log_term));
}

}  // namespace syncbound::detail
