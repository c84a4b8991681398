// The memory in which the kernels add up the hypotheses' estimates with their weights.
#pragma once

#include <algorithm>
#include <limits>
#include <vector>

#include "receiver/tracker/kernel.hpp"
#include "simd/complex_rows.hpp"

namespace syncbound::detail {

class WeightedEstimates {
 public:
  WeightedEstimates(int data_symbols, int windows)
      : windows_(windows),
        least_costs_(data_symbols),
        weights_(data_symbols),
        sums_(weights_.size() * windows) {}

  // Returns empty sums for the data symbols from `first` up to `end`.
  EstimateSums start(int first, int end) {
    std::fill_n(&least_costs_[first], end - first, std::numeric_limits<float>::max());
    std::fill_n(&weights_[first], end - first, 0.0F);
    return {first, end, least_costs_.data(), weights_.data(), sums_.data()};
  }

  // Writes the means as [window], at the data symbols' indices.
  void finish(const EstimateSums& sums, const std::vector<int>& indices,
              ComplexRows& estimates) const {
    for (int symbol = sums.first, entry = symbol * windows_; symbol < sums.end; ++symbol) {
      const float scale = 1 / weights_[symbol];
      for (int window = 0; window < windows_; ++window, ++entry)
        estimates.set(window, indices[symbol], {scale * sums_[entry].re, scale * sums_[entry].im});
    }
  }

 private:
  int windows_;
  std::vector<float> least_costs_;
  std::vector<float> weights_;
  std::vector<Pair<float>> sums_;
};

}  // namespace syncbound::detail
