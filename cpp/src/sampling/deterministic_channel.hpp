// Takes the place of a sampler when nothing in the channel or the receiver's estimates is random,
// as on the AWGN channel with an ideal receiver. One evaluation then gives the bound.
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
  // Returns the bound, with no sampling error. If the bound has to simulate the decoder's symbols
  // and noise, this returns its fast approximation, and source() supplies the simulation.
  RoughEstimate tune(const TuningOptions& tuning_options) override;
  [[nodiscard]] double log_value() const override { return log_value_; }
  Probe probe(int key) override;
  Source source(const Goal& goal) override;

 private:
  double log_bound(Evaluation bound, double s);
  void optimise_s();

  OperatingPoint point_;
  double log_value_ = 0;
  bool tuned_ = false;  // whether s and the value belong to the current operating point
};

}  // namespace syncbound::detail
