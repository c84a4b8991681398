// The sampler that knows nothing of the link but its PacketShape. Draws with tilted fades measure
// the failures that they cover, and particles the excess. docs/sampler.md has the mathematics.
#pragma once

#include "sampling/general/simulated_draws.hpp"
#include "sampling/measurement/rare_event_sampler.hpp"

namespace syncbound::detail {

// Draws, and then the particles of some runs.
struct GeneralTrial : Trial {
  using Trial::Trial;

  struct Run {
    int first;  // of its packets
    int end;
    double variance;  // of its value's log, as its chains tell it
    double evaluated;
  };

  int draws = 0;
  std::vector<Run> runs;
  std::vector<std::vector<double>> powers;  // of each draw's blocks
  double work = 0;  // the packets that a measurement would need, times its rtol squared
};

class GeneralSampler : public RareEventSampler {
 public:
  GeneralSampler(OperatingPoint point, std::optional<double> s, Random random, Workers& workers);

  // Whether a run's packets fit in memory.
  static bool fits(const OperatingPoint& point);

  void move_to(double snr_db) override;
  void set_bits(int bits) override;
  RoughEstimate tune(const TuningOptions& tuning_options) override;
  [[nodiscard]] double log_value() const override { return log_value_; }
  Probe probe(int key) override;
  Source source(const Goal& goal) override;

  void start_from(double s) { s_.start_from(s); }

  // Looks for failures at s as it is, where about exp(log_value) of them are expected. The first
  // trial plans the runs of the later ones, which are larger from one `stage` to the next.
  GeneralTrial first_look(double log_value);
  GeneralTrial further_look(int stage);
  static int run_size_at(int stage) { return 1 << std::max(stage - 3, 0); }

  // The largest term of a draw, over the value.
  static double cap();

  // Those of a measurement, as the last trial foresees them.
  [[nodiscard]] double packets_for(double rtol) const;
  // About their nanoseconds on a laptop.
  [[nodiscard]] double cost_so_far() const { return evaluated_ * simulators_->shape.cost; }

 private:
  struct TrialPlan {
    int draws;
    int runs;
    int run_size = 1;    // times the smallest
    bool plans = false;  // whether the runs find their own schedules, of which one is kept
  };

  [[nodiscard]] int trial_draws() const;
  [[nodiscard]] int smallest_run() const;
  [[nodiscard]] Split split() const;
  GeneralTrial next_trial(const TrialPlan& plan, const Random& random);
  void learn_fades(const GeneralTrial& trial);
  // On at most this many trials. Returns the log of what the last one found.
  double fit_fades(int most, double rarest = infinity);
  void polish_s(double packets);  // for a measurement of that many
  Stratum stratum_of_runs(double rtol);

  OperatingPoint point_;
  std::shared_ptr<Simulators> simulators_;
  std::shared_ptr<FadeMixture> fades_;
  double unsure_ = 1;  // the share of the next draws that must look for fades of every depth
  double log_value_ = 0;
  double log_floor_ = -infinity;  // the least that is of interest
  Schedule schedule_;
  int tuned_run_size_ = 1;     // that of the last trial
  int polished_run_size_ = 1;  // Later trials start there, or they would undo the polish.
  double work_ = 0;
  double evaluated_ = 0;  // by all trials
};

}  // namespace syncbound::detail
