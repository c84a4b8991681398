// A tracker's filters for OFDM. With one hypothesis, Tracking::pilots is the usual two-dimensional
// linear MMSE channel estimator.
#pragma once

#include <optional>

#include "receiver/tracker/grid/grid_data_filter.hpp"

namespace syncbound::detail {

class GridFilters : public TrackerFilters {
 public:
  GridFilters(const Link& link, std::shared_ptr<const FadingModes> modes, double snr_db,
              MatchedSamples& samples, Workers& workers);

  [[nodiscard]] const TrackedBlock& block() const override { return block_; }
  [[nodiscard]] HypothesisScale scale() const override;
  [[nodiscard]] Sensitivity sensitivity(int known, int estimated) const override;
  void load_pilots() override { posterior_.load_samples(); }
  void complete_updates() override { data_filter_->design(posterior_); }
  void write_pilot_costs(HypothesisCells& cells) override;
  void write_estimates(HypothesisCells& cells, int first, int end, ComplexRows& estimates) override;

 private:
  // Takes the posterior through the hypotheses in `order_`, a few of one timing offset at a time.
  // It calls `use` with their range in `order_`.
  template <class Use>
  void for_each_run(const HypothesisList& list, Use use);
  void interpolate(HypothesisCells& cells, ComplexRows& estimates);
  void add_to_estimates(ComplexRows& estimates);

  Workers* workers_;
  int windows_;
  double delay_centre_;
  TrackedBlock block_;
  GridBelief belief_;
  GridPosterior posterior_;
  std::optional<GridDataFilter> data_filter_;

  std::vector<int> order_;
  std::vector<double> frequencies_;
  std::vector<double> weights_;  // [hypothesis]
  Eigen::MatrixXcd amplitudes_;  // a column for each [window][OFDM symbol]
  std::vector<Pair<float>> kernel_amplitudes_;
};

}  // namespace syncbound::detail
