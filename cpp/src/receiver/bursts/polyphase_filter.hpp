// The matched filter of a recording, whose symbols need not fall on its samples.
#pragma once

#include <vector>

#include "receiver/bursts/burst_format.hpp"
#include "receiver/bursts/kernel.hpp"

namespace syncbound::detail {

class PolyphaseFilter {
 public:
  // A band-limited pulse is truncated `reach` symbols from its centre.
  PolyphaseFilter(const BurstFormat& format, int reach);

  // The filter reads up to this many samples on either side of a pulse's centre.
  [[nodiscard]] int reach() const { return half_ + batch_size + 2; }
  [[nodiscard]] PolyphaseTaps taps() const { return {taps_.data(), count_}; }

  // The filter has a pulse at every 1 / phases() of a sample. This returns the output for the pulse
  // that is centred on the sample index step / phases().
  [[nodiscard]] int phases() const { return phases_; }
  [[nodiscard]] FilterOutput output(std::int64_t step) const {
    return {static_cast<int>(step / phases_) - half_, static_cast<int>(step % phases_) * stride_};
  }

 private:
  int phases_;
  int half_;  // the taps before the one at the centre
  int count_;
  int stride_;
  std::vector<float> taps_;  // [phase][tap]
};

// Multiplies `count` samples by exp(j 2 pi cycles_per_sample (i - origin)).
void shift_samples(SplitRows<const float> from, int count, double cycles_per_sample, double origin,
                   SplitRows<float> to);

}  // namespace syncbound::detail
