#include "model/grid_size.hpp"

#include <algorithm>
#include <cmath>

#include "model/layout.hpp"
#include "model/link.hpp"
#include "model/link_checks.hpp"
#include "simd/complex_rows.hpp"
#include "simd/fft_plan.hpp"
#include "support/check.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

// The grid has this many CFOs per lobe of the metric, which is at least 1 / span wide. For a
// band-limited pulse it also has this many delays per symbol. With fewer points, a parabola no
// longer predicts a lobe's height.
constexpr int points_per_lobe = 4;
// A wide range has so many lobes that a coarser grid is faster, though more lobes must be refined.
// The exact grid finds the highest lobe in all but one in 10,000 windows of noise. The statistical
// grid misses it in 2% of them, for another that is a few percent lower.
constexpr int exact_points_per_lobe = 3;
constexpr int statistical_points_per_lobe = 2;
// A pulse with more bandwidth than this, in cycles per symbol, needs more delays in proportion.
constexpr double usual_bandwidth = 0.75;

// A point of an FFT, in single precision, takes as long as this many multiply-adds.
constexpr int work_per_fft_point = 2;
constexpr double longest_fft = 1 << 28;  // The limits refuse a far shorter one.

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
    : GridSize(has_wide_range(receiver)
                   ? coarse(pilot_count, receiver,
                            even_spread(pilot_indices(pilot_count, receiver)), Precision::exact)
                   : GridSize(pilot_count, receiver, search_delays_per_sample(receiver),
                              points_per_lobe * pilot_span(pilot_count, receiver))) {}

GridSize GridSize::coarse(int pilot_count, const Receiver& receiver, double spread,
                          Precision precision) {
  const PulseShape pulse(receiver);
  const bool exact = precision == Precision::exact;
  // The pulse's own length adds to the pilots' spread. With very few pilots, even its tails ripple
  // the metric along the CFO.
  const double lobes = std::max(std::sqrt(12 * (square(spread) + pulse.second_moment(0))),
                                exact ? 2.0 * pulse.margin() : 0);
  const int points = exact ? exact_points_per_lobe : statistical_points_per_lobe;
  const double delays = points * std::max(pulse.bandwidth() / usual_bandwidth, 1.0);
  return {pilot_count, receiver, delays / receiver.upsampling, points * lobes};
}

GridSize::GridSize(int pilot_count, const Receiver& receiver, double delays_per_sample,
                   double frequency_density)
    : pilots(pilot_count),
      span(pilot_span(pilots, receiver)),
      windows(windows_per_group(receiver)),
      window(window_size(pilots, receiver)),
      phases(static_cast<int>(std::ceil(delays_per_sample))),
      delays(1 + delay_steps(receiver, phases)) {
  if (has_wide_range(receiver)) {
    // The small term absorbs the rounding of a ratio of whole numbers.
    samples_per_delay = std::max(static_cast<int>(1 / delays_per_sample + 1e-9), 1);
    delays = 1 + static_cast<int>(divide_up(delays - 1, samples_per_delay));
    fft_length = fast_fft_length(std::min(frequency_density * receiver.upsampling, longest_fft));
    frequency_density = 1.0 * fft_length / receiver.upsampling;
  }
  frequencies =
      1 + 2 * static_cast<int>(std::ceil(frequency_density * receiver.max_frequency_offset));
  if (fft_length > 0) {
    const std::int64_t points = std::int64_t{windows} * phases * padded(delays / phases + 2);
    work = points * (work_per_fft_point * std::int64_t{fft_length} + window / 4);
    return;
  }
  // Each window passes through the matched filter once, and is correlated once for each CFO.
  const std::int64_t correlated = std::int64_t{pilots} * delays;
  const std::int64_t filtered = std::min<std::int64_t>(correlated, std::int64_t{window} * phases);
  const int filter_taps = 2 * PulseShape(receiver).margin() * receiver.upsampling;
  work = windows * (frequencies * correlated + filtered * filter_taps);
}

bool GridSize::fits() const {
  return window <= (fft_length > 0 ? limit::wide_window : limit::window) &&
         work <= limit::search_work && std::int64_t{frequencies} * columns() <= limit::search_grid;
}

// A narrow range has a table of the pilots at each CFO, which counts if it is the larger.
int GridSize::columns() const { return fft_length > 0 ? delays : std::max(delays, pilots); }

void GridSize::check() const {
  if (fits()) return;
  check_window(window, fft_length > 0 ? limit::wide_window : limit::window);
  const std::string offsets = std::to_string(frequencies) + " offsets by ";
  const std::string remedy =
      ": lower max_frequency_offset, max_delay or upsampling, or bring the pilot_positions closer";
  if (std::int64_t{frequencies} * columns() > limit::search_grid) {
    refuse("the search's grid",
           offsets + std::to_string(columns()) + (delays == columns() ? " delays" : " pilots"),
           "at most " + std::to_string(limit::search_grid) + " points" + remedy);
  }
  refuse("the work of searching a grid of " + offsets + std::to_string(delays) + " delays",
         show(static_cast<double>(work), 3) + " multiply-adds",
         "at most " + show(static_cast<double>(limit::search_work), 3) + remedy);
}

}  // namespace syncbound::detail
