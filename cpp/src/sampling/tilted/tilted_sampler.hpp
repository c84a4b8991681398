// The sampler with a proposal for each known way of failing. Trial runs adapt their mixture and s
// to an operating point, until both settle.
#pragma once

#include <optional>

#include "sampling/measurement/rare_event_sampler.hpp"
#include "sampling/tilted/tilted_trial.hpp"

namespace syncbound::detail {

class TiltedSampler : public RareEventSampler {
 public:
  // Without `s`, it is optimised.
  TiltedSampler(const OperatingPoint& point, std::optional<double> s, Random random,
                Workers& workers, const ComponentSet& left_out = {});

  void move_to(double snr_db) override;
  void set_bits(int bits) override;
  RoughEstimate tune(const TuningOptions& tuning_options) override;
  [[nodiscard]] double log_value() const override { return design_.log_value; }
  Probe probe(int key) override;
  Source source(const Goal& goal) override;

  [[nodiscard]] const TiltedPoint& point() const { return point_; }
  [[nodiscard]] const Design& design() const { return design_; }
  void adopt(const Design& design);

  // The last trial's effective sample size, for each of its packets.
  [[nodiscard]] double efficiency() const { return efficiency_; }

 private:
  // How long trial runs go on.
  struct Rounds {
    int least_rounds;
    bool quick;                     // The first usable trial will do.
    int least_packets;              // in that trial
    double log_enough = -infinity;  // A value under this ends them, usable or not.
  };

  [[nodiscard]] int trial_size() const;
  [[nodiscard]] int smallest_trial() const;
  [[nodiscard]] int largest_trial() const;
  void restart();
  TiltedTrial next_trial(int packets);
  double learn_from(const TiltedTrial& trial, bool move_s);  // Returns how far log s moved.
  RoughEstimate settle(const Rounds& schedule);
  void settle_s();  // More, larger trials, unless s has settled.
  // Learns from a unit of a measurement, whose term was too large for the trials to have foreseen.
  void learn_from_unit(const Random& random, std::int64_t unit);
  Stratum stratum(const Goal& goal, const Random& random);

  TiltedPoint point_;
  Design design_;
  std::optional<ThreadStates> states_;
  std::optional<TypicalFailures> usual_;  // in the last trial
  double efficiency_ = 1;
  bool cold_ = true;
};

}  // namespace syncbound::detail
