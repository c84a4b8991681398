// The size of the synchronizer's grid of delays and carrier frequency offsets (CFOs). It belongs to
// the model because a link whose grid is too large is not valid.
#pragma once

#include <cstdint>
#include <syncbound/synchronize.hpp>

namespace syncbound::detail {

struct GridSize {
  // Gives the grid that the synchronizer needs.
  GridSize(int pilot_count, const Receiver& receiver);
  // Gives a grid of any density. `frequency_density` is the number of CFO hypotheses in a range of
  // one cycle per symbol.
  GridSize(int pilot_count, const Receiver& receiver, int delays_per_sample,
           double frequency_density);

  // Returns whether a search keeps within the limits on memory and time.
  [[nodiscard]] bool fits() const;
  // Refuses a grid that does not fit, and names the limit that it breaks.
  void check() const;

  int pilots;
  int span;           // symbols from the first pilot to the last
  int windows;        // pilot windows in a synchronization group
  int window;         // samples in a pilot window
  int phases;         // delay hypotheses per sample
  int delays;         // delay hypotheses
  int frequencies;    // CFO hypotheses: an odd number, so that one of them is 0
  std::int64_t work;  // multiply-adds in one search
};

}  // namespace syncbound::detail
