#include "receiver/synchronizer/peak_selector.hpp"

#include <cmath>

namespace syncbound::detail {
namespace {

// A lobe's amplitude is assumed to rise above a grid point by at most this many times what the
// parabolas predict.
constexpr double rise_safety = 2;
// This further share of the amplitude allows for the truncated tails of the grid's matched filter.
constexpr double amplitude_slack = 0.02;

struct Vertex {
  double shift;
  double amplitude;
};

// Returns the top, within one step of point `at`, of the parabola through the three nearest
// amplitudes. The axis has `count` points.
template <class Amplitude>
Vertex vertex_near(int at, int count, Amplitude amplitude) {
  if (count < 3) return {0, amplitude(at)};
  const int middle = std::clamp(at, 1, count - 2);
  const double three[] = {amplitude(middle - 1), amplitude(middle), amplitude(middle + 1)};
  const double here = three[at - middle + 1];
  const double curvature = 2 * three[1] - three[0] - three[2];
  if (!(curvature > 0)) {  // The parabola opens upwards, so its top is at an end.
    const double higher = std::max(three[0], three[2]);
    if (at != middle || higher <= here) return {0, here};
    return {three[2] > three[0] ? 1.0 : -1.0, higher};
  }
  const double slope = (three[2] - three[0]) / 2 - curvature * (at - middle);
  const double shift =
      std::clamp(slope / curvature, at > 0 ? -1.0 : 0.0, at < count - 1 ? 1.0 : 0.0);
  return {shift, here + shift * (slope - curvature * shift / 2)};
}

}  // namespace

PeakSelector::PeakSelector(const SearchGrid& grid, PulseShape pulse)
    : step_angle_(pi * grid.size().span * grid.frequency_step()),
      step_rotation_(std::polar(1.0, step_angle_)) {
  // By Bernstein's inequality, a band-limited function half a step from its maximum keeps at least
  // the cosine of the angle by which the edge of its band rotates in that half step.
  const double bandwidth = pulse.band_limited() ? pulse.bandwidth() : 0;
  const double kept_in_delay = std::cos(pi * bandwidth * grid.delay_step());
  const double kept_in_frequency = std::cos(step_angle_ / 2);
  least_share_ = square(kept_in_delay * kept_in_frequency * (1 - amplitude_slack));
}

GridPeak PeakSelector::highest_point(const SearchGrid& grid) {
  const GridSize& size = grid.size();
  GridPeak peak = {0, size.frequencies / 2};  // A frequency offset of 0 wins a tie.
  double top = grid.metric(peak.delay, peak.frequency);
  for (int frequency = 0; frequency < size.frequencies; ++frequency) {
    for (int delay = 0; delay < size.delays; ++delay) {
      if (grid.metric(delay, frequency) <= top) continue;
      top = grid.metric(delay, frequency);
      peak = {delay, frequency};
      if (is_nan(top)) return peak;  // Refining this point will run into the bad sample.
    }
  }
  return peak;
}

// Of the two cells beside the highest point, this takes the cell whose other end is higher.
GridCell PeakSelector::highest_cell(const SearchGrid& grid) {
  const GridPeak peak = highest_point(grid);
  const int at = peak.frequency;
  const bool below = at + 1 == grid.size().frequencies ||
                     (at > 0 && grid.metric(peak.delay, at - 1) > grid.metric(peak.delay, at + 1));
  return {peak.delay, below ? at - 1 : at};
}

// A local maximum of the grid qualifies. So does the point nearest to the predicted top, as that
// point may have a higher neighbour if the lobe is skewed or lies on an edge.
bool PeakSelector::is_near_a_top(const SearchGrid& grid, const GridPeak& peak) {
  if (std::abs(peak.delay_shift) <= 0.5 && std::abs(peak.frequency_shift) <= 0.5) return true;
  const auto is_local_maximum = [](int at, int count, auto metric) {
    return (at == 0 || metric(at) > metric(at - 1)) &&
           (at == count - 1 || metric(at) >= metric(at + 1));
  };
  const auto along_delay = [&](int at) { return grid.metric(at, peak.frequency); };
  const auto along_frequency = [&](int at) { return grid.metric(peak.delay, at); };
  return is_local_maximum(peak.delay, grid.size().delays, along_delay) &&
         is_local_maximum(peak.frequency, grid.size().frequencies, along_frequency);
}

// A lobe may be skewed, so the parabola along the delays goes through each delay's best frequency.
double PeakSelector::interpolate(const SearchGrid& grid, GridPeak& peak) {
  const GridSize& size = grid.size();
  const auto best_frequency = [&](int delay) {
    return vertex_near(peak.frequency, size.frequencies,
                       [&](int at) { return std::sqrt(grid.metric(delay, at)); });
  };
  const Vertex top =
      vertex_near(peak.delay, size.delays, [&](int at) { return best_frequency(at).amplitude; });
  peak.amplitude = top.amplitude;
  peak.delay_shift = top.shift;
  peak.frequency_shift = best_frequency(peak.delay).shift;
  if (top.shift != 0) {
    const double beside = best_frequency(peak.delay + (top.shift > 0 ? 1 : -1)).shift;
    peak.frequency_shift += std::abs(top.shift) * (beside - peak.frequency_shift);
  }
  if (size.delays == 2) return infinity;  // Two points do not define a parabola.
  const double here = std::sqrt(grid.metric(peak.delay, peak.frequency));
  return square(here * (1 + amplitude_slack) + rise_safety * (top.amplitude - here));
}

// No lobe is narrower than the cosine that the two outermost pilots alone would give. So no lobe is
// higher than the cosine of that width through the amplitudes at both ends of the cell.
double PeakSelector::interpolate(const SearchGrid& grid, GridCell& cell) const {
  const double start = std::sqrt(grid.metric(cell.delay, cell.frequency));
  const double end = std::sqrt(grid.metric(cell.delay, cell.frequency + 1));
  const double slope = (end - start * step_rotation_.real()) / step_rotation_.imag();
  cell.shift = std::clamp(std::atan2(slope, start) / step_angle_, 0.0, 1.0);
  const bool inside = cell.shift > 0 && cell.shift < 1;
  return inside ? square(start) + square(slope) : square(std::max(start, end));
}

}  // namespace syncbound::detail
