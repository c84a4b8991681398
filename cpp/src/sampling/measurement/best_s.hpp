// The search for the parameter s that minimises the RCUs bound. It scores the packets of a trial
// run again at other values of s.
#pragma once

#include <optional>

#include "sampling/measurement/trial.hpp"

namespace syncbound::detail {

// Holds a sampler's s, which is either given by the user or the best found so far.
class SearchForS {
 public:
  explicit SearchForS(std::optional<double> given) : given_(given) { restart(); }

  [[nodiscard]] double s() const { return s_; }
  [[nodiscard]] std::optional<double> given() const { return given_; }

  // None of the following functions changes a given s.
  void restart();
  void start_from(double s) { s_ = given_.value_or(s); }
  void forget_too_large() { too_large_ = infinity; }

  // A trial at a small s may show none of the failures that a larger s causes, and the search would
  // then go back and forth. After this call, it only ever goes halfway back to an s that it has
  // found too large.
  void remember_too_large() { remembers_ = true; }

  // Predicts the best s after a change of the SNR, which multiplies the power of the noise and the
  // interference together by `noise_ratio`.
  void follow_snr(double change_db, double noise_ratio = 1);

  // Moves s towards the minimum, and returns how far log s moved. The trial's packets were drawn to
  // fail at the current s and show the bound only near it, so the move is limited. Where the bound
  // is flat, s goes to the maximum of the packets' mean information density instead. A decrease of
  // the bound by up to `noise` nats is attributed to chance.
  double step(const OperatingPoint& point, const Trial& trial, Workers& workers, double noise = 0);

  // Moves to a much smaller s if that clearly lowers the trial's bound, and returns whether it did.
  // A link whose strong blocks have timing slips can have a second, lower minimum there.
  bool jump(const OperatingPoint& point, const Trial& trial, Workers& workers);

  // Returns whether a move of log s is long enough to need a new trial run. The bound is usually
  // flat near its minimum, so a short move needs none.
  static bool is_far(double move, bool quick);

  // Returns whether the last move lowered the bound only a little. In a long packet, even a short
  // move can lower the bound a lot.
  [[nodiscard]] bool settled() const;

  // Returns the nats by which a step would lower the trial's bound, without taking that step.
  double decrease_in(const OperatingPoint& point, const Trial& trial, Workers& workers) const;

 private:
  std::optional<double> given_;
  double s_ = 0;
  bool remembers_ = false;
  double too_large_ = infinity;
  double last_decrease_ = 0;  // in the log of the bound, according to the last trial's packets
};

}  // namespace syncbound::detail
