// Random words from a randomly shifted lattice (randomized quasi-Monte Carlo). The words of one
// lane are exactly uniform and independent of each other, so no draw is biased. But the mean over a
// batch varies less than with independent lanes, and so does the mean over 2, 4, 8 or 16 batches
// that share their shifts.
#pragma once

#include "sampling/tilted/proposal/kernel.hpp"
#include "simd/vector/simd.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// A rank-1 lattice of 256 points, with one row of 16 points for each batch. The rows are taken in
// bit-reversed order, so that the first 1, 2, 4 or 8 rows form a lattice too.
class Lattice {
 public:
  Lattice(const GroupDraw& draw, int first_lane) : shifts_(draw.lattice_shifts) {
    const auto row = static_cast<std::uint32_t>(draw.lattice_row);
    const std::uint32_t reversed =
        (row & 1) << 3 | (row & 2) << 1 | (row & 4) >> 1 | (row & 8) >> 3;
    points_ = bits_as<Words>(to_ints(lane_numbers<Floats>()) + first_lane) << 28 | reversed << 24;
  }

  [[nodiscard]] Words words(LatticeDimension dimension) const {
    // These were chosen one at a time, for the least worst-case error with 16, 64, 128 and 256
    // points.
    static constexpr std::uint32_t generator[lattice_dimensions] = {1, 45, 99, 123, 107, 119, 77};
    return points_ * generator[dimension] + shifts_[dimension];
  }

 private:
  Words points_;
  const std::uint32_t* shifts_;
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
