// The tilted sampler is an importance sampler with a proposal for each known failure mode. Its
// trial runs adapt the mixture of those proposals, and s, to an operating point, until both have
// settled. docs/sampler.md ("The tilted sampler") has the mathematics.
//
// This folder holds the trial runs and the adaptation. Below it, `proposal` draws and weights
// packets, `observation` forms their pilot windows, and `resampling` builds packets from a pool.
#pragma once

#include <optional>

#include "sampling/measurement/rare_event_sampler.hpp"
#include "sampling/tilted/tilted_trial.hpp"

namespace syncbound::detail {

class TiltedSampler : public RareEventSampler {
 public:
  // If `s` is empty, the sampler optimises it. The components in `left_out` are never drawn from.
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
  // Starts from the design of a similar link.
  void adopt(const Design& design);

  // Returns the last trial run's effective sample size per packet.
  [[nodiscard]] double efficiency() const { return efficiency_; }

 private:
  // How long the trial runs go on.
  struct TrialSchedule {
    int min_rounds;
    bool quick;                     // whether the first usable trial run after those is enough
    int min_packets;                // in a trial run from the last of those rounds on
    double log_enough = -infinity;  // An estimate below this ends them, even if it is not usable.
  };

  // These return numbers of packets.
  [[nodiscard]] int normal_trial_size() const;
  [[nodiscard]] int smallest_trial_size() const;
  [[nodiscard]] int largest_trial_size() const;

  void restart();
  TiltedTrial next_trial(int packets);
  // Refits the design to a trial run, and returns how far log s moved.
  double learn_from(const TiltedTrial& trial, bool move_s);
  // Adapts after a replicate of the measurement had a larger term than the trial runs foresaw.
  void learn_from_replicate(const Random& random, std::int64_t replicate);
  RoughEstimate run_trials(const TrialSchedule& schedule);
  Stratum make_stratum(const Goal& goal, const Random& random);

  TiltedPoint point_;
  Design design_;
  std::optional<ThreadStates> states_;
  std::optional<TypicalFailures> typical_failures_;  // of the last trial run
  double efficiency_ = 1;
  bool untuned_ = true;
};

}  // namespace syncbound::detail
