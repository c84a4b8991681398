// Two-phase sampling, for bounds whose full evaluation is expensive. Every packet of a measurement
// gets the quick score that trial runs use. A few packets, picked with probabilities in proportion
// to their terms, also get the full score. The differences between the two scores, divided by the
// probabilities, correct the sum without bias.
#pragma once

#include <optional>

#include "sampling/measurement/goal.hpp"
#include "sampling/measurement/source.hpp"

namespace syncbound::detail {

class Refinement {
 public:
  // Makes a trial run to learn how well the quick scores predict the full scores. It returns
  // nothing if the quick scores need no correction.
  static std::optional<Refinement> plan(const OperatingPoint& point, const Source& source,
                                        const Goal& goal, const Random& random, Workers& workers);

  // The evaluation that gives the full scores.
  [[nodiscard]] const Evaluation& bound() const { return bound_; }

  // The full value over the quick one, as the trial run showed it.
  [[nodiscard]] double mean_ratio() const { return mean_ratio_; }

  // Returns a packet's corrected term, which can be negative. `scorer` must evaluate bound(), and
  // `log_weight` is relative to the measurement's scale.
  double term(Scorer& scorer, const Batch<float>& batch, int lane, const Scores& quick, double s,
              double log_weight, Random& random) const;

 private:
  explicit Refinement(Evaluation bound) : bound_(std::move(bound)) {}

  double fit_ratio(const Trial& trial, const std::vector<int>& picks, double s,
                   const Random& random, Workers& workers);

  // Predicts the ratio of a packet's full bound to its quick bound. The ratio goes to 1 as failure
  // becomes certain.
  [[nodiscard]] double predicted_ratio(double quick_bound) const {
    return ratio_ + (1 - ratio_) * quick_bound;
  }

  Evaluation bound_;
  double mean_ratio_ = 1;
  double ratio_ = 1;      // the ratio for a packet that rarely fails
  double pick_rate_ = 1;  // the probability of picking a packet whose term equals the mean
  double mean_term_ = 0;  // If this is 0, every packet is picked.
};

}  // namespace syncbound::detail
