#include "model/grid_size.hpp"

#include <algorithm>
#include <cmath>

#include "model/layout.hpp"
#include "model/link.hpp"
#include "model/pulse.hpp"
#include "support/check.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

// Offsets in a lobe, which is at least 1 / span wide, and a smooth pulse's delays in a symbol.
// With fewer, a parabola no longer tells a lobe's height.
constexpr int points_a_lobe = 4;

}  // namespace

GridSize::GridSize(int pilot_count, const Receiver& receiver)
    : GridSize(pilot_count, receiver,
               !PulseShape(receiver).band_limited()
                   ? 1
                   : static_cast<int>(divide_up(points_a_lobe, receiver.upsampling)),
               points_a_lobe * pilot_span(pilot_count, receiver)) {}

GridSize::GridSize(int pilot_count, const Receiver& receiver, int delays_a_sample,
                   double offset_density)
    : pilots(pilot_count),
      span(pilot_span(pilots, receiver)),
      windows(receiver.antennas * (receiver.joint ? receiver.blocks : 1)),
      window(window_size(pilots, receiver)),
      phases(delays_a_sample),
      delays(1 + (!PulseShape(receiver).band_limited()
                      ? delay_intervals(receiver.max_delay, receiver.upsampling) * phases
                      : delay_intervals(receiver.max_delay, receiver.upsampling * phases))),
      frequencies(1 +
                  2 * static_cast<int>(std::ceil(offset_density * receiver.max_frequency_offset))) {
  const std::int64_t correlated = std::int64_t{pilots} * delays;
  const std::int64_t filtered = std::min<std::int64_t>(correlated, std::int64_t{window} * phases);
  const int filter = 2 * PulseShape(receiver).margin() * receiver.upsampling;
  work = windows * (frequencies * correlated + filtered * filter);
}

bool GridSize::fits() const {
  return window <= limit::window && work <= limit::search_work &&
         std::int64_t{frequencies} * std::max(delays, pilots) <= limit::search_grid;
}

void GridSize::check() const {
  if (fits()) return;
  check_window(window);
  const std::int64_t points = std::int64_t{frequencies} * std::max(delays, pilots);
  const std::string offsets = std::to_string(frequencies) + " offsets by ";
  const std::string remedy =
      ": lower max_frequency_offset, max_delay or upsampling, or bring the pilot_positions closer";
  if (points > limit::search_grid) {
    refuse("the search's grid",
           offsets + std::to_string(std::max(delays, pilots)) +
               (delays >= pilots ? " delays" : " pilots"),
           "at most " + std::to_string(limit::search_grid) + " points" + remedy);
  }
  refuse("the work of searching a grid of " + offsets + std::to_string(delays) + " delays",
         show(static_cast<double>(work), 3) + " multiply-adds",
         "at most " + show(static_cast<double>(limit::search_work), 3) + remedy);
}

}  // namespace syncbound::detail
