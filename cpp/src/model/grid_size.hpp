// The size of the synchronizer's grid of delays and frequency offsets, which limits a valid link.
#pragma once

#include <cstdint>
#include <syncbound/synchronize.hpp>

namespace syncbound::detail {

struct GridSize {
  // The grid that a search needs, or one of a given density; that of offsets is for 1 cycle a
  // symbol.
  GridSize(int pilot_count, const Receiver& receiver);
  GridSize(int pilot_count, const Receiver& receiver, int delays_a_sample, double offset_density);

  // Whether a search keeps to the limits on memory and time; `check` says which it breaks.
  [[nodiscard]] bool fits() const;
  void check() const;

  int pilots;
  int span;     // places from the first pilot to the last
  int windows;  // that share a delay
  int window;   // samples
  int phases;   // delays a sample
  int delays;
  int frequencies;    // odd, so that 0 is one
  std::int64_t work;  // multiply-adds
};

}  // namespace syncbound::detail
