// Makes the tables of an FftCorrelator.
#pragma once

#include <syncbound/view.hpp>
#include <vector>

#include "simd/fft_kernel.hpp"

namespace syncbound::detail {

// Returns the least length from `least` on that the kernel's FFT takes.
int fast_fft_length(double least);

class FftPlan {
 public:
  // A tap multiplies the sample at `offset`. Frequency k rotates it by -k * time / length cycles.
  struct Tap {
    int time;
    int offset;
  };

  // The frequencies are the `frequencies` consecutive bins from `first_bin` on, which may be
  // negative.
  FftPlan(int length, int first_bin, int frequencies, const std::vector<Tap>& taps);

  // Returns the taps' values in the order that the kernel needs.
  [[nodiscard]] std::vector<Pair<float>> arrange(View<const Complex> values) const;

  // `taps` is a result of arrange().
  [[nodiscard]] FftCorrelator view(const std::vector<Pair<float>>& taps) const;

  [[nodiscard]] std::size_t scratch_bytes() const {
    return std::size_t{2} * widest_vector * twiddles_.size();
  }

 private:
  std::vector<int> radices_;
  std::vector<Pair<float>> twiddles_;
  std::vector<int> outputs_;
  std::vector<int> order_;  // of the taps
  std::vector<int> offsets_;
  std::vector<int> input_ends_;
};

}  // namespace syncbound::detail
