// Takes a sampler's place where nothing in the channel or the estimates is random.
#pragma once

#include "sampling/measurement/rare_event_sampler.hpp"

namespace syncbound::detail {

class DeterministicChannel : public RareEventSampler {
 public:
  DeterministicChannel(OperatingPoint point, std::optional<double> s, Random random,
                       Workers& workers)
      : RareEventSampler(s, random, workers), point_(std::move(point)) {}

  void move_to(double snr_db) override;
  void set_bits(int bits) override;
  // The value has no error, unless the bound simulates symbols. It is then its stand-in's.
  RoughEstimate tune(const TuningOptions& tuning_options) override;
  [[nodiscard]] double log_value() const override { return log_value_; }
  Probe probe(int key) override;
  Source source(const Goal& goal) override;

 private:
  double evaluate(Evaluation bound, double s);

  OperatingPoint point_;
  double log_value_ = 0;
  bool tuned_ = false;
};

}  // namespace syncbound::detail
