// The general sampler knows nothing about a link except its PacketShape. Independent draws with
// tilted fading measure the part of the bound that they cover, and sequential Monte Carlo (SMC)
// measures the excess. This class tunes the fading proposal, the SMC schedule and s.
// docs/sampler.md has the mathematics.
#pragma once

#include "sampling/general/excess_runs.hpp"
#include "sampling/general/general_trial.hpp"
#include "sampling/measurement/rare_event_sampler.hpp"

namespace syncbound::detail {

class GeneralSampler : public RareEventSampler {
 public:
  // A draw's term is capped at this multiple of the value. A trial's draws are then numerous enough
  // to show any failures that they cover, and the rarer failures are left to SMC.
  static constexpr double cap_over_value = 250;

  GeneralSampler(OperatingPoint point, std::optional<double> s, Random random, Workers& workers);

  // Returns whether the packets of an SMC run fit in memory. If not, this sampler cannot be used.
  static bool fits(const OperatingPoint& point);

  void move_to(double snr_db) override;
  void set_bits(int bits) override;
  void suggest_s(double s) override { s_.start_from(s); }
  RoughEstimate tune(const TuningOptions& tuning_options) override;
  [[nodiscard]] double log_value() const override { return log_value_; }
  Probe probe(int key) override;
  Source source(const Goal& goal) override;

  // A survey is a trial run that looks for failures without changing s, in order to test another
  // sampler's estimate exp(log_value). The first survey is stage 0, and plans the SMC schedule. The
  // later stages have more runs, and then larger ones.
  GeneralTrial first_survey(double log_value);
  GeneralTrial further_survey(int stage);
  static int survey_run_size(int stage);

  // The packets that a measurement would need, as predicted by the last trial run.
  [[nodiscard]] double packets_for(double rtol) const;

  // Costs are in modelled nanoseconds.
  [[nodiscard]] double packet_cost() const { return simulators_->shape().cost; }
  [[nodiscard]] double cost_so_far() const { return evaluated_ * packet_cost(); }

 private:
  // What can change in the operating point.
  struct Position {
    double snr_db = 0;
    int bits = 1;
  };

  [[nodiscard]] Position position() const { return {point_.snr_db, point_.link.bits}; }
  [[nodiscard]] double distance_from(Position other) const;
  void point_has_changed(double added_exploration);
  [[nodiscard]] int trial_draws() const;
  [[nodiscard]] int smallest_run() const;
  [[nodiscard]] BoundSplit split() const;
  GeneralTrial next_trial(const TrialPlan& plan, const Random& random);
  [[nodiscard]] int runs_to_sample_failures() const;
  double tune_fades(int most_trials, double rarest = infinity);
  void fit_fades(const GeneralTrial& trial);
  [[nodiscard]] bool should_learn() const;
  void remember(std::vector<CountedFailure> failures);
  void learn_from(const GeneralTrial& trial, int most_rounds);
  bool learn_from_run(const ExcessRuns& runs, std::int64_t index, double work);
  void refine_mixture(const Goal& goal);
  void refine_s(double measurement_packets);

  OperatingPoint point_;
  std::shared_ptr<SimulatorPool> simulators_;
  std::shared_ptr<DrawMixture> mixture_;
  Schedule schedule_;

  double exploration_ = 1;      // the share of the next draws that must try fades of every depth
  Position point_of_learning_;  // where the mixture last learnt
  Position point_of_runs_;      // where the last trial with SMC runs was
  double log_value_ = 0;
  double log_least_of_interest_ = -infinity;  // Tuning stops at a lower value.
  int last_run_size_ = 1;                     // in the last trial of tune()
  // Tuning starts from this run size, because smaller runs would undo the work of refine_s().
  int first_run_size_ = 1;
  double work_ = 0;          // GeneralTrial::work of the last trial that could have SMC runs
  double excess_share_ = 1;  // of the same trial
  double evaluated_ = 0;     // the packets of all trial runs
};

}  // namespace syncbound::detail
