#include "receiver/detector/histogram.hpp"

#include <algorithm>

#include "support/numeric.hpp"

namespace syncbound::detail {

// A direct convolution adds only positive terms, so it keeps the tails' digits. A Fourier transform
// would lose them.
Histogram Histogram::plus(const Histogram& other, double negligible) const {
  std::vector<double> sum(mass.size() + other.mass.size() - 1);
  for (int j = 0; j < length(mass); ++j) {
    const double factor = mass[j];
    for (int k = 0; k < length(other.mass); ++k) sum[j + k] += factor * other.mass[k];
  }
  int begin = 0;
  int end = length(sum);
  double below = sum[begin];
  double above = sum[end - 1];
  while (below < negligible) below += sum[++begin];
  while (above < negligible) above += sum[--end - 1];
  return {first + other.first + begin, {sum.begin() + begin, sum.begin() + end}};
}

Histogram Histogram::sum_of(int count, double negligible) const {
  if (count == 0) return {};
  const Histogram half = sum_of(count / 2, negligible);
  const Histogram even = half.plus(half, negligible);
  return count % 2 == 0 ? even : even.plus(*this, negligible);
}

std::vector<double> Histogram::tails_below(double level, int count) const {
  const double position = level - first + 0.5;  // measured from the first bin's lower edge
  const auto bin = static_cast<int>(std::floor(position));
  const auto at = [this](int k) { return k >= 0 && k < length(mass) ? mass[k] : 0; };
  double above = 0;
  for (int k = length(mass) - 1; k > std::max(bin, -1); --k) above += mass[k];
  std::vector<double> tails(count);
  for (int k = 0; k < count; ++k) {
    tails[k] = above + at(bin - k) * (bin + 1 - position);
    above += at(bin - k);
  }
  return tails;
}

double Histogram::quantile(double probability) const {
  int bin = length(mass) - 1;
  for (; bin > 0 && mass[bin] < probability; --bin) probability -= mass[bin];
  return first + bin + 0.5 - probability / mass[bin];
}

}  // namespace syncbound::detail
