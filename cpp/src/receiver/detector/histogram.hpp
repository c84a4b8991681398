// A distribution on bins of unit width, and the distribution of a sum of independent draws from it.
#pragma once

#include <vector>

namespace syncbound::detail {

// The default is the distribution of the constant 0.
struct Histogram {
  int first = 0;  // Bin k is centred on first + k.
  std::vector<double> mass = {1};

  // These return the distribution of a sum: of `count` draws, or of one draw from each histogram.
  // At either end, they drop the bins that together hold less than `negligible`.
  [[nodiscard]] Histogram sum_of(int count, double negligible) const;
  [[nodiscard]] Histogram plus(const Histogram& other, double negligible) const;

  // Returns the probability of exceeding level - k, for each k from 0 to count - 1.
  [[nodiscard]] std::vector<double> tails_below(double level, int count) const;

  // Returns the level that is exceeded with the given probability.
  [[nodiscard]] double quantile(double probability) const;
};

}  // namespace syncbound::detail
