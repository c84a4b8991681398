// A number that is uniform from 0 to 1, drawn from each component's own histogram.
#pragma once

#include "sampling/tilted/proposal/vector/group.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

class HistogramDraw {
 public:
  // `uniform` picks the bin, which is kept in the row `record`.
  template <class Group>
  Floats draw(Group& group, const Histograms& histograms, Floats uniform, int record) {
    histograms_ = &histograms;
    const Ints row = group.component * fraction_bins;
    for (int step = fraction_bins / 2; step > 0; step /= 2)
      bin_ += (uniform >= gather(&histograms.below[0][step], row + bin_)) & step;
    const Floats low = look_up(fraction_edges, fraction_bins, bin_);
    const Floats high = look_up(fraction_edges + 1, fraction_bins, bin_);
    group.record(record, to_floats(bin_));
    return low + (high - low) * group.generator.uniform();
  }

  template <class Group>
  void add_log_density(Group& group) const {
    for (int k = 0; histograms_ != nullptr && k < group.mixture.used_count; ++k) {
      const int index = group.mixture.used[k];
      group.log_ratios[index] += look_up(histograms_->log_ratios[index], fraction_bins, bin_);
    }
  }

 private:
  const Histograms* histograms_ = nullptr;
  Ints bin_{};
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
