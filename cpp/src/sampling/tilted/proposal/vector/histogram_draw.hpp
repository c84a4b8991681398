// Draws a number whose true distribution is uniform from 0 to 1. Each lane draws it from its own
// component's histogram.
#pragma once

#include "sampling/tilted/proposal/vector/group.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

class HistogramDraw {
 public:
  // `uniform` picks the bin, which is recorded in `record_row`.
  Floats draw(MixtureState& state, const Histograms& histograms, Floats uniform, int record_row) {
    histograms_ = &histograms;
    const Ints row = state.component * histogram_bins;
    for (int step = histogram_bins / 2; step > 0; step /= 2)
      bin_ += (uniform >= gather(&histograms.below[0][step], row + bin_)) & step;
    const Floats low = look_up(histogram_edges, histogram_bins, bin_);
    const Floats high = look_up(histogram_edges + 1, histogram_bins, bin_);
    state.record(record_row, to_floats(bin_));
    return low + (high - low) * state.generator.uniform();
  }

  // This adds nothing unless a number was drawn.
  void add_log_density(MixtureState& state) const {
    for (int k = 0; histograms_ != nullptr && k < state.mixture.used_count; ++k) {
      const int index = state.mixture.used[k];
      state.log_ratios[index] += look_up(histograms_->log_ratios[index], histogram_bins, bin_);
    }
  }

 private:
  const Histograms* histograms_ = nullptr;
  Ints bin_{};
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
