#include "simd/fft_plan.hpp"

#include <numeric>

#include "simd/pairs.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

int modulo(int value, int period) { return (value % period + period) % period; }

}  // namespace

int fast_fft_length(double least) {
  int best = std::numeric_limits<int>::max();
  for (int odd_part = 1; odd_part < best && odd_part < 3 * std::max(least, 1.0); odd_part *= 3) {
    int candidate = odd_part;
    while (candidate < least) candidate *= 2;
    best = std::min(best, candidate);
  }
  return best;
}

FftPlan::FftPlan(int length, int first_bin, int frequencies, const std::vector<Tap>& taps)
    : order_(taps.size()), offsets_(taps.size()), input_ends_(length) {
  // The last stage needs no twiddles, so it gets the largest radix.
  int rest = length;
  for (const int radix : {4, 3, 2}) {
    for (; rest % radix == 0; rest /= radix) radices_.insert(radices_.begin(), radix);
  }
  for (int k = 0; k < length; ++k)
    twiddles_.push_back(narrow(std::polar(1.0, -2 * pi * k / length)));
  for (int frequency = 0; frequency < frequencies; ++frequency) {
    int digits = modulo(first_bin + frequency, length);
    int output = 0;
    for (const int radix : radices_) {
      output = output * radix + digits % radix;
      digits /= radix;
    }
    outputs_.push_back(output);
  }

  for (const Tap& tap : taps) ++input_ends_[modulo(tap.time, length)];
  std::exclusive_scan(input_ends_.begin(), input_ends_.end(), input_ends_.begin(), 0);
  for (int k = 0; k < detail::length(taps); ++k) {
    const int position = input_ends_[modulo(taps[k].time, length)]++;
    order_[position] = k;
    offsets_[position] = taps[k].offset;
  }
}

std::vector<Pair<float>> FftPlan::arrange(View<const Complex> values) const {
  std::vector<Pair<float>> arranged;
  arranged.reserve(order_.size());
  for (const int k : order_) arranged.push_back(narrow(values[k]));
  return arranged;
}

FftCorrelator FftPlan::view(const std::vector<Pair<float>>& taps) const {
  return {length(twiddles_), radices_.data(), twiddles_.data(), outputs_.data(),
          length(outputs_),  taps.data(),     offsets_.data(),  input_ends_.data()};
}

}  // namespace syncbound::detail
