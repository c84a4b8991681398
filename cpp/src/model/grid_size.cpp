#include "model/grid_size.hpp"

#include <algorithm>
#include <cmath>

#include "model/layout.hpp"
#include "model/link.hpp"
#include "model/link_checks.hpp"
#include "support/check.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

// The grid has this many CFOs per lobe of the metric, which is at least 1 / span wide. For a
// band-limited pulse it also has this many delays per symbol. With fewer points, a parabola no
// longer predicts a lobe's height.
constexpr int points_per_lobe = 4;

// For the rectangle, the best delay between two samples has a closed form, and needs no grid.
int search_delays_per_sample(const Receiver& receiver) {
  if (!PulseShape(receiver).band_limited()) return 1;
  return static_cast<int>(divide_up(points_per_lobe, receiver.upsampling));
}

// The rectangle's range of delays is rounded up to a whole sample.
int delay_steps(const Receiver& receiver, int delays_per_sample) {
  if (PulseShape(receiver).band_limited())
    return delay_intervals(receiver.max_delay, receiver.upsampling * delays_per_sample);
  return delay_intervals(receiver.max_delay, receiver.upsampling) * delays_per_sample;
}

}  // namespace

GridSize::GridSize(int pilot_count, const Receiver& receiver)
    : GridSize(pilot_count, receiver, search_delays_per_sample(receiver),
               points_per_lobe * pilot_span(pilot_count, receiver)) {}

GridSize::GridSize(int pilot_count, const Receiver& receiver, int delays_per_sample,
                   double frequency_density)
    : pilots(pilot_count),
      span(pilot_span(pilots, receiver)),
      windows(windows_per_group(receiver)),
      window(window_size(pilots, receiver)),
      phases(delays_per_sample),
      delays(1 + delay_steps(receiver, phases)),
      frequencies(
          1 + 2 * static_cast<int>(std::ceil(frequency_density * receiver.max_frequency_offset))) {
  // Each window passes through the matched filter once, and is correlated once for each CFO.
  const std::int64_t correlated = std::int64_t{pilots} * delays;
  const std::int64_t filtered = std::min<std::int64_t>(correlated, std::int64_t{window} * phases);
  const int filter_taps = 2 * PulseShape(receiver).margin() * receiver.upsampling;
  work = windows * (frequencies * correlated + filtered * filter_taps);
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
