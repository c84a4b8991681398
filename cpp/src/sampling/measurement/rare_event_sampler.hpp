// The interface that every sampler offers to the Averager. A sampler tunes its proposal
// distribution and the bound's parameter s on trial runs. It then supplies fresh draws with that
// tuning, so the measurement is unbiased.
#pragma once

#include "sampling/measurement/best_s.hpp"
#include "sampling/measurement/goal.hpp"
#include "sampling/measurement/source.hpp"

namespace syncbound::detail {

// These options say how much effort the tuning deserves.
struct TuningOptions {
  bool quick = false;             // If set, tuning stops at the first usable trial run.
  double log_enough = -infinity;  // Tuning may stop once a trial shows a log value below this.
  double packets_ahead = 0;       // the predicted size of the next measurement, or 0 if unknown
};

// The result of a trial run that only estimates the bound, and leaves the tuning unchanged.
struct Probe {
  RoughEstimate rough;
  double packets;  // the packets that were evaluated
};

class RareEventSampler {
 public:
  // If `s` is not given, the sampler optimises it.
  RareEventSampler(std::optional<double> s, Random random, Workers& workers)
      : s_(s), workers_(&workers), random_(random) {}
  RareEventSampler(const RareEventSampler&) = delete;  // The threads' states refer to the sampler.
  RareEventSampler& operator=(const RareEventSampler&) = delete;
  virtual ~RareEventSampler() = default;

  // These two change the operating point. After a small change, the next tuning starts from the
  // current one.
  virtual void move_to(double snr_db) = 0;
  virtual void set_bits(int bits) = 0;

  // Offers the s of a similar operating point as a start. A sampler may ignore the offer.
  virtual void suggest_s(double /*s*/) {}

  // Makes trial runs until the tuning has settled, and returns the last run's estimate.
  virtual RoughEstimate tune(const TuningOptions& tuning_options) = 0;

  // The last trial run's estimate, which may be for an earlier operating point.
  [[nodiscard]] virtual double log_value() const = 0;
  [[nodiscard]] bool has_tried() const { return tried_; }  // whether there has been a trial run
  [[nodiscard]] const SearchForS& search_for_s() const { return s_; }

  // Probes with the same `key` use the same random numbers at every SNR, so the difference between
  // two such probes has little noise.
  virtual Probe probe(int key) = 0;

  // Returns the draws for a measurement, perhaps after some more tuning. The source is valid until
  // the sampler is changed.
  virtual Source source(const Goal& goal) = 0;

 protected:
  Random next_stream() { return random_.split(++streams_); }
  [[nodiscard]] Random same_stream(int key) const { return random_.split(0).split(key); }

  SearchForS s_;
  Workers* workers_;
  bool tried_ = false;

 private:
  Random random_;
  std::uint64_t streams_ = 0;
};

}  // namespace syncbound::detail
