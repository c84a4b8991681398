// The Averager averages a bound over a link's random channels, and is the only way in which the
// questions use the samplers. A caller takes three steps:
//
//   1. tune() adapts the sampler and s on trial runs, and gives a rough value;
//   2. measure() draws fresh packets until the error bar meets a goal;
//   3. check() has the general sampler look for failures that the measurement missed.
//
// With Sampler::automatic, the tilted sampler starts. The general sampler takes over if the
// measurement is too slow, or if the cross-check does not pass. A time-varying link, or one with a
// wide range of carrier frequency offsets, has only the general sampler.
#pragma once

#include <memory>

#include "sampling/measurement/curve_drop.hpp"
#include "sampling/measurement/measurement.hpp"
#include "sampling/tilted/tilted_sampler.hpp"

namespace syncbound::detail {

class GeneralSampler;

// The tuning of one link, from which the tuning of a similar link can start.
struct Tuning {
  double s;
  std::shared_ptr<const Design> design;  // the tilted sampler's proposal, if that sampler was used
};

// At the time limit, measure() and check() return what they have. The other functions that make
// trial runs throw OutOfTime.
class Averager {
 public:
  // If `s` is not given, it is optimised. `left_out` switches components of the tilted sampler off,
  // so that tests can give the cross-check something to find.
  Averager(OperatingPoint point, Sampler choice, std::optional<double> s, Random random,
           Workers& workers, const ComponentSet& left_out = {});

  [[nodiscard]] const OperatingPoint& point() const { return point_; }

  // These two change the operating point. After a small change, the next tuning starts from the
  // current one.
  void move_to(double snr_db);
  void set_bits(int bits);

  // ---- 1. Trial runs ----

  [[nodiscard]] bool needs_tuning() const;  // before a measurement
  RoughEstimate tune();
  RoughEstimate tune_quickly();  // Stops at the first usable trial run.

  // Returns whether quick tuning puts the bound below `level`. It stops as soon as that is clear.
  bool is_below(double level);

  // Probes the error curve over `width_db` around the SNR; see probe_curve_drop().
  CurveDrop curve_drop(double width_db, double packets);

  [[nodiscard]] double log_value() const { return sampler_->log_value(); }  // of the last trial run
  [[nodiscard]] bool s_has_settled() const;
  [[nodiscard]] Tuning tuning() const;
  void adopt(const Tuning& tuning);

  // The estimate to return if the time runs out before anything is measured.
  [[nodiscard]] Estimate unmeasured() const;

  // ---- 2. The measurement ----

  // An estimate of the tilted sampler can say that it has converged, but still needs check().
  Estimate measure(const Goal& goal);

  // Returns whether the last measurement stopped early, as Goal::search_target allows.
  [[nodiscard]] bool was_preliminary() const {
    return measurement_ && measurement_->is_preliminary();
  }

  // ---- 3. The cross-check ----

  // `estimate` must come from the last measurement. The result is that estimate with its verdict,
  // or a new estimate if the general sampler has taken over.
  Estimate check(Estimate estimate, const Goal& goal);
  Estimate measure_and_check(const Goal& goal) { return check(measure(goal), goal); }

 private:
  [[nodiscard]] bool always_fails() const;
  RoughEstimate tune_sampler(TuningOptions tuning_options);

  [[nodiscard]] bool uses_plain_draws() const;
  Estimate measure_by_sampling(const Goal& goal);
  void run_and_retune(const Goal& goal);
  bool run_or_hand_over(const Goal& goal);
  Estimate measured_estimate();

  std::unique_ptr<GeneralSampler> make_general_sampler();
  bool try_hand_over(const Goal& goal);
  void hand_over_to(std::unique_ptr<GeneralSampler> general);
  std::optional<Estimate> measure_again(Check verdict, const Goal& goal);

  Random next_stream() { return random_.split(++streams_); }

  OperatingPoint point_;
  Sampler choice_;
  Random random_;
  std::uint64_t streams_ = 0;
  Workers* workers_;
  std::unique_ptr<RareEventSampler> sampler_;
  // While `sampler_` is the tilted sampler, this points to it. Only that sampler has a design to
  // pass to another link, and an efficiency to compare with plain draws.
  TiltedSampler* tilted_ = nullptr;
  std::optional<Measurement> measurement_;  // the last measurement
};

}  // namespace syncbound::detail
