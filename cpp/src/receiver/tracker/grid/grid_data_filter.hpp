// The filter that Tracking::code runs over the data of an OFDM block. It starts from the state's
// mean given the pilots. Within an OFDM symbol, only that symbol's amplitudes matter, so a small
// Kalman filter follows them from one subcarrier to the next. At the symbol's end, the state moves
// by its regression on the amplitudes' change.
#pragma once

#include "receiver/tracker/grid/grid_posterior.hpp"
#include "receiver/tracker/grid/kernel.hpp"
#include "receiver/tracker/weighted_estimates.hpp"
#include "support/aligned.hpp"

namespace syncbound::detail {

// This class has working memory, and keeps references to its constructor's arguments.
class GridDataFilter {
 public:
  // `delay_centre` is the timing offset at the hypotheses' origin.
  GridDataFilter(const GridBelief& belief, const TrackedBlock& block, MatchedSamples& samples,
                 double delay_centre, Workers& workers);

  // Computes the filter's coefficients, for the powers of the samples' symbols.
  void design(const GridPosterior& posterior);

  // See TrackerFilters::write_estimates.
  void write_estimates(GridPosterior& posterior, HypothesisCells& cells, int first, int end,
                       ComplexRows& estimates);

 private:
  void design_symbol(int row, int block);
  void start_from_pilots(GridPosterior& posterior, const HypothesisList& list);
  [[nodiscard]] GridFilter view() const;

  const GridBelief* belief_;
  const TrackedBlock* block_;
  MatchedSamples* samples_;
  double delay_centre_;
  Workers* workers_;

  // The kernel's tables, which GridFilter describes.
  std::vector<GridSymbol> symbols_;
  std::vector<int> subcarriers_;
  std::vector<Pair<float>> shapes_;
  std::vector<int> state_components_;
  std::vector<float> state_shapes_;
  std::vector<Pair<float>> gains_;
  std::vector<Pair<float>> regressions_;

  Eigen::MatrixXcd conjugate_shapes_;  // [component][subcarrier]
  Eigen::MatrixXcd information_;

  std::vector<Pair<float>> states_;  // [hypothesis][window][entry]
  WeightedEstimates sums_;
  Scratch scratch_;
};

}  // namespace syncbound::detail
