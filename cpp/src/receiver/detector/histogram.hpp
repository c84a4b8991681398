// A law on the multiples of a bin's width, and the law of a sum of independent draws from it.
#pragma once

#include <vector>

namespace syncbound::detail {

struct Histogram {
  int first = 0;  // Bin k is centred on first + k, and is 1 wide.
  std::vector<double> mass = {1};

  // The law of the sum of `count` draws, without ends that hold less than `negligible`.
  [[nodiscard]] Histogram sum_of(int count, double negligible) const;
  [[nodiscard]] Histogram plus(const Histogram& other, double negligible) const;

  // The probability of exceeding `level` less k, for k from 0 to `count` - 1.
  [[nodiscard]] std::vector<double> tails_below(double level, int count) const;

  // The level that is exceeded with that probability.
  [[nodiscard]] double quantile(double probability) const;
};

}  // namespace syncbound::detail
