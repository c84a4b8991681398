// The size of the synchronizer's grid of delays and carrier frequency offsets (CFOs). It belongs to
// the model because a link whose grid is too large is not valid.
#pragma once

#include <cstdint>
#include <syncbound/synchronize.hpp>

namespace syncbound::detail {

// A search over a wide range is exact for `synchronize`. In a simulation, it is several times
// faster with a coarser grid and fewer steps. Its errors then stay far below those that the noise
// causes.
enum class Precision : std::uint8_t { exact, statistical };

// A unit of GridSize::work takes about this long on a laptop.
constexpr double nanoseconds_per_work = 0.2;

struct GridSize {
  // Gives the grid that the synchronizer needs.
  GridSize(int pilot_count, const Receiver& receiver);
  // Gives a grid of any density. `frequency_density` is the number of CFO hypotheses in a range of
  // one cycle per symbol. Only a wide range can have fewer delays than samples.
  GridSize(int pilot_count, const Receiver& receiver, double delays_per_sample,
           double frequency_density);
  // Gives the grid of a search over a wide range, for pilots with the given PilotMoments::spread.
  static GridSize coarse(int pilot_count, const Receiver& receiver, double spread,
                         Precision precision);

  // Returns whether a search keeps within the limits on memory and time.
  [[nodiscard]] bool fits() const;
  // Refuses a grid that does not fit, and names the limit that it breaks.
  void check() const;

  [[nodiscard]] int columns() const;

  int pilots;
  int span;           // symbols from the first pilot to the last
  int windows;        // pilot windows in a synchronization group
  int window;         // samples in a pilot window
  int phases;         // delay hypotheses per sample
  int delays;         // delay hypotheses
  int frequencies;    // CFO hypotheses: an odd number, so that one of them is 0
  std::int64_t work;  // multiply-adds in one search
  // These are for a wide range.
  int samples_per_delay = 1;
  int fft_length = 0;
};

}  // namespace syncbound::detail
