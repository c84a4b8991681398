// Selects the parts of a filled SearchGrid that could hold the metric's global maximum, so that a
// search refines only those parts.
#pragma once

#include <algorithm>

#include "model/pulse.hpp"
#include "receiver/synchronizer/search_grid.hpp"

namespace syncbound::detail {

// A grid point near the top of a lobe of the metric.
struct GridPeak {
  int delay;
  int frequency;
  // Parabolas through the neighbouring points put the top this many grid steps away.
  double delay_shift = 0;
  double frequency_shift = 0;
  double amplitude = 0;  // the square root of the metric at that top
};

// The frequency offsets between one grid point and the next, at one delay.
struct GridCell {
  int delay;
  int frequency;
  double shift = 0;  // the likely position of the cell's maximum, from 0 to 1
};

// Every method takes the grid that the selector was constructed for.
class PeakSelector {
 public:
  PeakSelector(const SearchGrid& grid, PulseShape pulse);

  // This is for a metric that is smooth in both delay and frequency. It calls `refine(peak)` for
  // the highest grid point, and then for each lobe that could be higher. `refine` returns the best
  // metric that it has found so far.
  template <class Refine>
  void refine_peaks(const SearchGrid& grid, Refine refine) const {
    const GridSize& size = grid.size();
    GridPeak first = highest_point(grid);
    interpolate(grid, first);
    double best = refine(first);
    if (!(best > 0 && best < infinity)) return;
    int lobes_left = unconditional_lobes + size.frequencies;
    double highest_amplitude = first.amplitude;
    for (int frequency = 0; frequency < size.frequencies; ++frequency) {
      for (int delay = 0; delay < size.delays; ++delay) {
        if (grid.metric(delay, frequency) < least_share_ * best) continue;
        if (delay == first.delay && frequency == first.frequency) continue;
        GridPeak peak = {delay, frequency};
        if (!(interpolate(grid, peak) > best) || !is_near_a_top(grid, peak)) continue;
        if (--lobes_left < 0 && peak.amplitude < highest_amplitude * clear_lead) continue;
        highest_amplitude = std::max(highest_amplitude, peak.amplitude);
        best = refine(peak);
      }
    }
  }

  // This does the same with cells, for a grid whose metrics are each the maximum over an interval
  // of delays. One lobe can then hide another from the grid, but not from Bernstein's inequality.
  template <class Refine>
  void refine_cells(const SearchGrid& grid, Refine refine) const {
    const GridSize& size = grid.size();
    GridCell first = highest_cell(grid);
    interpolate(grid, first);
    double best = refine(first);
    if (!(best > 0)) return;
    for (int frequency = 0; frequency + 1 < size.frequencies; ++frequency) {
      for (int delay = 0; delay < size.delays; ++delay) {
        const double higher =
            std::max(grid.metric(delay, frequency), grid.metric(delay, frequency + 1));
        if (higher < least_share_ * best) continue;
        if (delay == first.delay && frequency == first.frequency) continue;
        GridCell cell = {delay, frequency};
        if (interpolate(grid, cell) > best) best = refine(cell);
      }
    }
  }

 private:
  // Under a steady tone, such as a DC offset, all delays tie. So after this many lobes, and one
  // more for each frequency, a lobe is refined only if its parabolas put it ahead by `clear_lead`.
  static constexpr int unconditional_lobes = 32;
  static constexpr double clear_lead = 1.0001;

  static GridPeak highest_point(const SearchGrid& grid);
  static GridCell highest_cell(const SearchGrid& grid);
  static bool is_near_a_top(const SearchGrid& grid, const GridPeak& peak);

  // These set the shifts of a peak or a cell, and return an upper limit on the metric near it.
  static double interpolate(const SearchGrid& grid, GridPeak& peak);
  double interpolate(const SearchGrid& grid, GridCell& cell) const;

  // One frequency step rotates the outermost pilots by this angle, relative to their centre.
  double step_angle_;
  Complex step_rotation_;
  // The grid point nearest to the top of a lobe has at least this share of the top's metric.
  double least_share_;
};

}  // namespace syncbound::detail
