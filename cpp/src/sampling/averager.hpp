// The average of a bound over a link's channels. It picks the sampler, measures, has the value
// checked, and lets the general sampler take over where the tilted one falls short.
#pragma once

#include <memory>

#include "sampling/general/general_sampler.hpp"
#include "sampling/measurement/measurement.hpp"
#include "sampling/tilted/tilted_sampler.hpp"

namespace syncbound::detail {

// What one link's tuning gives a similar link as a start.
struct Tuning {
  double s;
  std::shared_ptr<const Design> design;  // of the tilted sampler, if that was in use
};

// How far the log of the bound falls over some dB.
struct Fall {
  double nats;
  double error;
};

// At the time limit, measuring and checking return what they have. All else throws OutOfTime.
class Averager {
 public:
  // Without `s`, it is optimised.
  Averager(OperatingPoint point, Sampler choice, std::optional<double> s, Random random,
           Workers& workers, const ComponentSet& left_out = {});

  [[nodiscard]] const OperatingPoint& point() const { return point_; }

  // These keep what has been learned as a start, if the change is small enough.
  void move_to(double snr_db);
  void set_bits(int bits);
  void adopt(const Tuning& tuning);
  [[nodiscard]] Tuning tuning() const;

  // `quick` stops at the first usable trial.
  RoughEstimate tune(bool quick = false);
  // The same, but it may stop as soon as the trials show a bound well under `level`.
  bool stays_under(double level);
  [[nodiscard]] double log_value() const { return sampler_->log_value(); }  // by the last trial
  [[nodiscard]] bool s_has_settled() const;
  // Over `db` around the SNR, from one probe at each end, or as many as about `packets` pay for.
  Fall fall_over(double db, double packets);

  // A value of the tilted sampler has yet to be checked, though it says that it has converged.
  Estimate measure(const Goal& goal);
  [[nodiscard]] bool has_scouted() const { return measurement_ && measurement_->has_scouted(); }
  // Takes the last measurement, and returns it with its verdict, or the general sampler's instead.
  Estimate check(Estimate estimate, const Goal& goal);
  Estimate measure_and_check(const Goal& goal) { return check(measure(goal), goal); }

  // For when the time ran out before anything was measured.
  [[nodiscard]] Estimate unmeasured() const;

 private:
  // Whether every packet fails, as the symbols cannot carry the payload.
  [[nodiscard]] bool certain() const;
  [[nodiscard]] bool measures_plainly() const;
  [[nodiscard]] std::unique_ptr<GeneralSampler> general_sampler();  // at the last measurement's s
  RoughEstimate tune(const TuningOptions& tuning_options);
  Estimate measure_sampled(const Goal& goal);
  bool hands_over(const Goal& goal);  // to the general sampler, from a measurement that is slow
  void take_over(std::unique_ptr<GeneralSampler> general);
  double plain_upper_limit(const Estimate& estimate);
  Random next_stream() { return random_.split(++streams_); }

  OperatingPoint point_;
  Sampler choice_;
  Random random_;
  std::uint64_t streams_ = 0;
  Workers* workers_;
  std::unique_ptr<RareEventSampler> sampler_;
  TiltedSampler* tilted_ = nullptr;  // These two are `sampler_`, or null.
  GeneralSampler* general_ = nullptr;
  std::optional<Measurement> measurement_;  // the last
};

// The same, where not even the averager was ready.
Estimate unmeasured_estimate(const Link& link);

}  // namespace syncbound::detail
