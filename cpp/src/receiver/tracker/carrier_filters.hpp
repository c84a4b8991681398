// A tracker's filters for a single carrier. They are Kalman filters along the block, and each
// vector lane holds one hypothesis of carrier frequency offset (CFO) and drift.
#pragma once

#include "receiver/tracker/data_filter.hpp"
#include "receiver/tracker/filters.hpp"
#include "receiver/tracker/weighted_estimates.hpp"
#include "support/aligned.hpp"

namespace syncbound::detail {

class CarrierFilters : public TrackerFilters {
 public:
  CarrierFilters(const Link& link, double snr_db, MatchedSamples& samples, Workers& workers)
      : CarrierFilters(link, snr_db, samples, {}, workers) {}

  [[nodiscard]] const TrackedBlock& block() const override { return block_; }
  [[nodiscard]] HypothesisScale scale() const override;
  [[nodiscard]] Sensitivity sensitivity(int known, int estimated) const override;
  void complete_updates() override;
  void write_pilot_costs(HypothesisCells& cells) override;
  void write_estimates(HypothesisCells& cells, int first, int end, ComplexRows& estimates) override;

 private:
  // `states` passes from the pilot filter's design to the data filter's.
  CarrierFilters(const Link& link, double snr_db, MatchedSamples& samples,
                 std::vector<PilotState> states, Workers& workers);

  Workers* workers_;
  MatchedSamples* samples_;
  Belief belief_;
  TrackedBlock block_;
  PilotFilterDesign pilot_filter_;
  DataFilterDesign data_filter_;
  int hypotheses_per_call_;
  std::vector<float> gains_;
  WeightedEstimates sums_;
  Scratch scratch_;
};

}  // namespace syncbound::detail
