// The grid of delays and carrier frequency offsets (CFOs) on which the likelihood search starts,
// with the metric at each of its points.
#pragma once

#include <algorithm>
#include <memory>
#include <syncbound/synchronize.hpp>
#include <vector>

#include "model/grid_size.hpp"
#include "receiver/synchronizer/kernel.hpp"
#include "receiver/synchronizer/windows.hpp"

namespace syncbound::detail {

// A grid allocates memory only when it is constructed or copied.
class SearchGrid {
 public:
  SearchGrid(View<const Complex> pilots, const Receiver& receiver, const GridSize& size);

  [[nodiscard]] const GridSize& size() const { return size_; }

  // These return the pilots scaled to unit norm, and the norm of the pilots as transmitted.
  [[nodiscard]] const std::vector<Complex>& pilots() const { return pilots_; }
  [[nodiscard]] double amplitude() const { return amplitude_; }
  // These return the pilots' symbol indices, and their positions in the window at a delay of 0.
  [[nodiscard]] const std::vector<int>& indices() const { return indices_; }
  [[nodiscard]] const std::vector<int>& positions() const { return positions_; }
  // A search refers phases to this symbol index, where they change least with the CFO.
  [[nodiscard]] double centre() const { return (indices_.front() + indices_.back()) / 2.0; }

  [[nodiscard]] double delay_step() const { return delay_step_; }
  [[nodiscard]] double frequency_step() const { return frequency_step_; }
  [[nodiscard]] double max_frequency() const { return max_frequency_; }
  // Returns the CFO at a grid index, which need not be whole. The result is clamped to the range.
  [[nodiscard]] double frequency(double index) const;

  // Returns the filter that correlates with the pilots at one of the grid's CFOs. The pilots lie at
  // `offsets` in the filter's input.
  [[nodiscard]] Taps taps(int frequency, const std::vector<int>& offsets) const;

  // Returns the metrics at all delays of one CFO, followed by batch_size entries of padding.
  double* row(int frequency) { return &metrics_[static_cast<std::size_t>(frequency) * stride_]; }
  void clear() { std::fill(metrics_.begin(), metrics_.end(), 0.0); }

  [[nodiscard]] double metric(int delay, int frequency) const {
    return metrics_[static_cast<std::size_t>(frequency) * stride_ + delay];
  }

 private:
  GridSize size_;
  std::vector<Complex> pilots_;
  double amplitude_;
  bool real_pilots_;
  std::vector<int> indices_;
  std::vector<int> positions_;
  double max_frequency_;
  double delay_step_;
  double frequency_step_;
  std::shared_ptr<const std::vector<Pair<double>>> taps_;  // [frequency][pilot]
  int stride_;
  std::vector<double> metrics_;  // [frequency][delay]
};

}  // namespace syncbound::detail
