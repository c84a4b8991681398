// Fills a grid with the sum over the windows of |v^H y|^2: a matched filter at each of the grid's
// phases, around the pilots only, and then the pilots' correlation at each offset.
#pragma once

#include "receiver/synchronizer/search_grid.hpp"
#include "simd/dispatch.hpp"
#include "simd/kernel.hpp"

namespace syncbound::detail {

class FilterBank {
 public:
  // The root-raised cosine is cut `reach` symbols from its centre, at most its margin. The
  // rectangle's filter reads one sample past each window.
  FilterBank(const SearchGrid& grid, const Receiver& receiver, int reach);

  // The heights are not divided by the templates' energies, which are 1 for a smooth pulse.
  void scan(StridedWindows windows, SearchGrid& grid);

 private:
  // Samples around pilots that are near each other, which are filtered in one go.
  struct Segment {
    int first;
    int count;
  };

  const FilterKernels* kernel_ = &kernels<FilterKernels>();
  std::vector<int> tap_offsets_;
  std::vector<Pair<double>> taps_;  // [phase][tap]
  std::vector<Segment> segments_;
  std::vector<int> pilot_offsets_;  // in `filtered_`
  std::vector<Pair<double>> filtered_;
  Aligned<Pair<double>> scratch_;
};

}  // namespace syncbound::detail
