// What a search of a recording looks for: the pilots, their pulse, and where they lie among the
// samples. A burst's time is that of its first pilot, as in Burst::time.
#pragma once

#include <syncbound/bursts.hpp>
#include <syncbound/synchronize.hpp>
#include <vector>

#include "model/pulse.hpp"

namespace syncbound::detail {

// With fewer pilots, nothing is left of their samples to show the noise.
constexpr int least_burst_pilots = 4;

struct BurstFormat {
  // Refuses options that are not valid.
  BurstFormat(View<const Complex> sent_pilots, const BurstOptions& options);

  // Returns the centre of a pulse as a sample index, given its time in symbols. A sample of the
  // rectangle is its mean over the sample interval, which starts at the sample's time.
  [[nodiscard]] double centre_of(double time) const {
    return pulse.band_limited() ? time * upsampling : (time + 0.5) * upsampling - 0.5;
  }
  [[nodiscard]] int span() const { return offsets.back(); }

  Receiver receiver;  // It has the next whole upsampling, and a CFO range of 0.
  PulseShape pulse;
  double upsampling;
  double max_frequency;
  std::vector<Complex> pilots;  // at unit norm
  double amplitude;             // their norm as transmitted
  int first_index;              // the first pilot's symbol index
  std::vector<int> offsets;     // of the pilots from the first, in symbols
  // A lobe of the score is about 1 / resolution cycles per symbol wide.
  double resolution;
  // Pilots that are nearly constant look like DC, which then cannot be removed.
  bool removes_dc;
};

}  // namespace syncbound::detail
