// Fills a SearchGrid with the sum over the windows y of |v^H y|^2, for the template v at each grid
// point. The matched filter's outputs are correlated with the pilots at each frequency offset.
#pragma once

#include "receiver/synchronizer/matched_filter.hpp"
#include "receiver/synchronizer/search_grid.hpp"
#include "support/aligned.hpp"

namespace syncbound::detail {

class FilterBank {
 public:
  // A band-limited pulse is truncated `reach` symbols from its centre, which must not exceed its
  // margin.
  FilterBank(const SearchGrid& grid, const Receiver& receiver, int reach)
      : filter_(receiver, reach, grid.positions(), grid.size().delays, grid.size().phases),
        scratch_(grid.size().delays + 4 * batch_size) {}

  // The metrics are not divided by the templates' energies, which are 1 for a band-limited pulse.
  void scan(StridedWindows windows, SearchGrid& grid) {
    const GridSize& size = grid.size();
    grid.clear();
    for (int window = 0; window < size.windows; ++window) {
      const Pair<double>* filtered = filter_.run(windows.pairs(window));
      for (int index = 0; index < size.frequencies; ++index) {
        kernels<FilterKernels>().add_power(grid.taps(index, filter_.pilot_offsets()), filtered,
                                           size.delays, scratch_.data(), grid.row(index));
      }
    }
  }

 private:
  MatchedFilter filter_;
  AlignedArray<Pair<double>> scratch_;
};

}  // namespace syncbound::detail
