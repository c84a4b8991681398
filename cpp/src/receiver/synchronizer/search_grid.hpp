// The grid of delays and frequency offsets on which the likelihood search starts.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <syncbound/synchronize.hpp>
#include <vector>

#include "model/grid_size.hpp"
#include "receiver/synchronizer/kernel.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {

struct Fit {
  double delay = 0;
  double frequency = 0;
  double metric = 0;  // not finite if a sample was not
  double energy = 0;  // of the template there, with the pilots as sent
};

// Windows that start `stride` samples apart, so that they may be parts of longer ones.
struct StridedWindows {
  const Complex* samples;
  std::ptrdiff_t stride;
  double last_delay = infinity;  // for a part that reaches past the end of the range

  [[nodiscard]] const Pair<double>* pairs(std::ptrdiff_t window) const {
    return reinterpret_cast<const Pair<double>*>(samples + window * stride);
  }
};

// A point of the grid.
struct GridPeak {
  int delay;
  int frequency;
  double delay_shift = 0;  // to the vertex of a parabola through its neighbours, in steps
  double frequency_shift = 0;
  double amplitude = 0;  // at that vertex
};

// The offsets between one of the grid's and the next, at one delay.
struct GridCell {
  int delay;
  int frequency;
  double shift = 0;  // to where its top is likely, in steps
};

// It allocates only when it is made or copied.
class SearchGrid {
 public:
  SearchGrid(View<const Complex> pilots, const Receiver& receiver, const GridSize& size);

  [[nodiscard]] const GridSize& size() const { return size_; }
  [[nodiscard]] const std::vector<Complex>& pilots() const { return pilots_; }  // at unit norm
  [[nodiscard]] double amplitude() const { return amplitude_; }                 // as sent
  [[nodiscard]] const std::vector<int>& indices() const { return indices_; }
  // Phases are taken at this place during a search, so that they move least with the offset.
  [[nodiscard]] double centre() const { return (indices_.front() + indices_.back()) / 2.0; }

  [[nodiscard]] double delay_step() const { return delay_step_; }
  [[nodiscard]] double frequency_step() const { return frequency_step_; }
  // At an index of the grid, which need not be whole. Past an end, it is that end.
  [[nodiscard]] double frequency(double index) const;

  // The conjugate pilots, turned by one of the grid's offsets.
  [[nodiscard]] Taps taps(int frequency, const std::vector<int>& offsets) const;

  // The metric at each delay, padded by batch_size entries.
  double* row(int frequency) { return &heights_[static_cast<std::size_t>(frequency) * stride_]; }
  void clear() { std::fill(heights_.begin(), heights_.end(), 0.0); }

  [[nodiscard]] double height(int delay, int frequency) const {
    return heights_[static_cast<std::size_t>(frequency) * stride_ + delay];
  }

  // For a metric that is smooth in both directions. Calls `refine(peak)`, which returns the best
  // metric so far, for the highest point and then for each lobe that could be higher than that.
  template <class Refine>
  void refine_peaks(Refine refine) const {
    GridPeak first = highest();
    ceiling(first);
    double best = refine(first);
    if (!(best > 0 && best < infinity)) return;
    int patience = patient_climbs + size_.frequencies;
    double record = first.amplitude;
    for (int frequency = 0; frequency < size_.frequencies; ++frequency) {
      for (int delay = 0; delay < size_.delays; ++delay) {
        if (height(delay, frequency) < least_share_ * best) continue;
        if (delay == first.delay && frequency == first.frequency) continue;
        GridPeak peak = {delay, frequency};
        if (!(ceiling(peak) > best) || !is_near_a_top(peak)) continue;
        if (--patience < 0 && peak.amplitude < record * clear_lead) continue;
        record = std::max(record, peak.amplitude);
        best = refine(peak);
      }
    }
  }

  // The same for cells, where each height is the maximum over an interval of delays. One lobe can
  // then hide another from the grid, but not from Bernstein's inequality.
  template <class Refine>
  void refine_cells(Refine refine) const {
    GridCell first = highest_cell();
    ceiling(first);
    double best = refine(first);
    if (!(best > 0)) return;
    for (int frequency = 0; frequency + 1 < size_.frequencies; ++frequency) {
      for (int delay = 0; delay < size_.delays; ++delay) {
        const double higher = std::max(height(delay, frequency), height(delay, frequency + 1));
        if (higher < least_share_ * best) continue;
        if (delay == first.delay && frequency == first.frequency) continue;
        GridCell cell = {delay, frequency};
        if (ceiling(cell) > best) best = refine(cell);
      }
    }
  }

 private:
  // Under a steady tone, such as a DC offset, every delay ties. So after this many lobes, and one
  // for each offset, a lobe is climbed only if its parabolas put it ahead by this factor.
  static constexpr int patient_climbs = 32;
  static constexpr double clear_lead = 1.0001;

  [[nodiscard]] GridPeak highest() const;
  [[nodiscard]] GridCell highest_cell() const;
  [[nodiscard]] bool is_near_a_top(const GridPeak& peak) const;
  // These set the shifts, and return a height that the metric does not reach there.
  double ceiling(GridPeak& peak) const;
  double ceiling(GridCell& cell) const;

  GridSize size_;
  std::vector<Complex> pilots_;
  double amplitude_;
  bool real_;
  std::vector<int> indices_;
  double max_frequency_;
  double delay_step_;
  double frequency_step_;
  Complex step_turn_;   // of the outermost pilots against their centre, in a step of the offset
  double least_share_;  // of a lobe's height, at the grid's nearest point
  std::shared_ptr<const std::vector<Pair<double>>> taps_;  // [frequency][pilot]
  int stride_;
  std::vector<double> heights_;
};

}  // namespace syncbound::detail
