// What the searches and the measurement need of a sampler. It tunes itself and s on trial runs, and
// then gives fresh draws with that tuning held fixed, which keeps a measurement unbiased.
#pragma once

#include "sampling/measurement/best_s.hpp"
#include "sampling/measurement/convergence.hpp"
#include "sampling/measurement/source.hpp"

namespace syncbound::detail {

// When trial runs may end early, and when they should not.
struct TuningOptions {
  bool quick = false;             // The first usable trial will do.
  double log_enough = -infinity;  // So will any that shows a value under this.
  double packets_ahead = 0;       // of the measurement that follows, if they are known
};

// A trial that nothing is learned from.
struct Probe {
  RoughEstimate rough;
  double packets;
};

class RareEventSampler {
 public:
  RareEventSampler(std::optional<double> s, Random random, Workers& workers)
      : s_(s), workers_(&workers), random_(random) {}
  RareEventSampler(const RareEventSampler&) = delete;  // The threads' states refer to it.
  RareEventSampler& operator=(const RareEventSampler&) = delete;
  virtual ~RareEventSampler() = default;

  // These keep what has been learned as a start, if the change is small enough.
  virtual void move_to(double snr_db) = 0;
  virtual void set_bits(int bits) = 0;

  virtual RoughEstimate tune(const TuningOptions& tuning_options) = 0;
  // By the last trial, which may have been at another point.
  [[nodiscard]] virtual double log_value() const = 0;
  [[nodiscard]] bool has_tried() const { return tried_; }

  // With the tuning as it is. One `key` has the same random numbers at every SNR.
  virtual Probe probe(int key) = 0;

  // It may tune some more first. The source is valid while the sampler is left alone.
  virtual Source source(const Goal& goal) = 0;

  [[nodiscard]] const SearchForS& search_for_s() const { return s_; }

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
