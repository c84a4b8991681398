// Fills a SearchGrid with the sum over the windows y of |v^H y|^2, for the template v at each grid
// point. The samples around the pilots first pass through the pulse's matched filter, at each
// fractional delay of the grid. They are then correlated with the pilots at each frequency offset.
#pragma once

#include "receiver/synchronizer/search_grid.hpp"
#include "simd/dispatch.hpp"
#include "simd/kernel.hpp"
#include "support/aligned.hpp"

namespace syncbound::detail {

class FilterBank {
 public:
  // A band-limited pulse is truncated `reach` symbols from its centre, which must not exceed its
  // margin. The rectangle's filter reads one sample past the end of each window.
  FilterBank(const SearchGrid& grid, const Receiver& receiver, int reach);

  // The metrics are not divided by the templates' energies, which are 1 for a band-limited pulse.
  void scan(StridedWindows windows, SearchGrid& grid);

 private:
  // Consecutive samples around a cluster of pilots, which are filtered in one run.
  struct SampleRun {
    int first;
    int count;
  };

  void make_matched_filters(const Receiver& receiver, int reach, int phases);
  void plan_runs(const SearchGrid& grid);

  const FilterKernels* kernel_ = &kernels<FilterKernels>();
  std::vector<int> tap_offsets_;
  std::vector<Pair<double>> taps_;  // [phase][tap]
  std::vector<SampleRun> runs_;
  std::vector<Pair<double>> filtered_;  // [sample of the runs][phase]
  std::vector<int> pilot_offsets_;      // the index of each pilot in `filtered_`, at a delay of 0
  AlignedArray<Pair<double>> scratch_;
};

}  // namespace syncbound::detail
