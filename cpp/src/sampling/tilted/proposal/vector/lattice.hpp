// Random words that are spread evenly over the lanes. Each lane's are exactly uniform and
// independent, so no draw is biased, but the mean over a batch, or over 2, 4, 8 or 16 rows with the
// same shifts, varies less than that of independent draws.
#pragma once

#include "sampling/tilted/proposal/kernel.hpp"
#include "simd/vector/simd.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// A rank-1 lattice, in the order in which each power of two of its rows is a lattice itself.
class Lattice {
 public:
  Lattice(const GroupDraw& draw, int first_lane) : shifts_(draw.shifts) {
    const auto row = static_cast<std::uint32_t>(draw.row);
    const std::uint32_t reversed =
        (row & 1) << 3 | (row & 2) << 1 | (row & 4) >> 1 | (row & 8) >> 3;
    points_ = bits_as<Words>(to_ints(lane_numbers<Floats>()) + first_lane) << 28 | reversed << 24;
  }

  [[nodiscard]] Words words(Choice choice) const {
    // Chosen one at a time, for the least worst-case error with 16, 64, 128 and 256 points.
    static constexpr std::uint32_t generator[choice_count] = {1, 45, 99, 123, 107, 119, 77};
    return points_ * generator[choice] + shifts_[choice];
  }

 private:
  Words points_;
  const std::uint32_t* shifts_;
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
