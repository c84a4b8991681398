#include "receiver/synchronizer/search_grid.hpp"

#include "model/layout.hpp"
#include "model/link.hpp"
#include "model/pulse.hpp"
#include "support/check.hpp"

namespace syncbound::detail {
namespace {

// A lobe's amplitude is taken to rise over the grid's point by at most this many times what the
// parabolas say, and then by this share, which covers the cut tails of the grid's matched filter.
constexpr double rise_safety = 2;
constexpr double amplitude_slack = 0.02;

struct Vertex {
  double shift;
  double amplitude;
};

// The top, within a step of point `at` of `count`, of the parabola through the three nearest
// amplitudes.
template <class Amplitude>
Vertex vertex_near(int at, int count, Amplitude amplitude) {
  if (count < 3) return {0, amplitude(at)};
  const int middle = std::clamp(at, 1, count - 2);
  const double three[] = {amplitude(middle - 1), amplitude(middle), amplitude(middle + 1)};
  const double own = three[at - middle + 1];
  const double bend = 2 * three[1] - three[0] - three[2];
  if (!(bend > 0)) {  // In a dip, the top is at an end.
    const double higher = std::max(three[0], three[2]);
    if (at != middle || higher <= own) return {0, own};
    return {three[2] > three[0] ? 1.0 : -1.0, higher};
  }
  const double slope = (three[2] - three[0]) / 2 - bend * (at - middle);
  const double shift = std::clamp(slope / bend, at > 0 ? -1.0 : 0.0, at < count - 1 ? 1.0 : 0.0);
  return {shift, own + shift * (slope - bend * shift / 2)};
}

}  // namespace

SearchGrid::SearchGrid(View<const Complex> pilots, const Receiver& receiver, const GridSize& size)
    : size_(size),
      pilots_(unit_power(pilots)),
      amplitude_(0),
      real_(is_real(pilots)),
      indices_(pilot_indices(length(pilots), receiver)),
      max_frequency_(size_.frequencies > 1 ? receiver.max_frequency_offset : 0),
      delay_step_(1.0 / (receiver.upsampling * size_.phases)),
      frequency_step_(2 * max_frequency_ / std::max(size_.frequencies - 1, 1)),
      stride_((size_.delays / batch_size + 2) * batch_size),
      heights_(static_cast<std::size_t>(stride_) * size_.frequencies) {
  for (const Complex pilot : pilots) amplitude_ += std::norm(pilot);
  amplitude_ = std::sqrt(amplitude_);
  for (Complex& pilot : pilots_) pilot /= std::sqrt(size_.pilots);

  // Bernstein's inequality: half a step from its maximum, a function of that bandwidth keeps the
  // cosine of the phase by which the band's edge has turned.
  const PulseShape pulse(receiver);
  const double band = pulse.band_limited() ? pulse.bandwidth() : 0;
  const double by_delay = std::cos(pi * band * delay_step_);
  const double by_frequency = std::cos(pi * size_.span * frequency_step_ / 2);
  step_turn_ = std::polar(1.0, pi * size_.span * frequency_step_);
  least_share_ = square(by_delay * by_frequency * (1 - amplitude_slack));

  std::vector<Pair<double>> taps;
  taps.reserve(pilots_.size() * size_.frequencies);
  std::vector<Complex> turned(pilots_.size());
  for (int index = 0; index < size_.frequencies; ++index) {
    fill_rotations(indices_, frequency(index), centre(), turned.data());
    for (int k = 0; k < size_.pilots; ++k) {
      const Complex pilot = pilots_[k] * turned[k];
      taps.push_back({pilot.real(), -pilot.imag()});
    }
  }
  taps_ = std::make_shared<const std::vector<Pair<double>>>(std::move(taps));
}

double SearchGrid::frequency(double index) const {
  const int middle = size_.frequencies / 2;
  return middle == 0 ? 0 : max_frequency_ * std::clamp((index - middle) / middle, -1.0, 1.0);
}

Taps SearchGrid::taps(int frequency, const std::vector<int>& offsets) const {
  return {&(*taps_)[frequency * pilots_.size()], offsets.data(), size_.pilots,
          real_ && frequency == size_.frequencies / 2};
}

GridPeak SearchGrid::highest() const {
  GridPeak peak = {0, size_.frequencies / 2};  // No offset wins a tie.
  double top = height(peak.delay, peak.frequency);
  for (int frequency = 0; frequency < size_.frequencies; ++frequency) {
    for (int delay = 0; delay < size_.delays; ++delay) {
      if (height(delay, frequency) <= top) continue;
      top = height(delay, frequency);
      peak = {delay, frequency};
      if (is_nan(top)) return peak;  // Its refinement meets the bad sample.
    }
  }
  return peak;
}

GridCell SearchGrid::highest_cell() const {
  const GridPeak peak = highest();
  const int at = peak.frequency;
  const bool below = at + 1 == size_.frequencies ||
                     (at > 0 && height(peak.delay, at - 1) > height(peak.delay, at + 1));
  return {peak.delay, below ? at - 1 : at};
}

// A skewed lobe's top, or one on an edge, may be nearest to a point that has a higher neighbour.
bool SearchGrid::is_near_a_top(const GridPeak& peak) const {
  if (std::abs(peak.delay_shift) <= 0.5 && std::abs(peak.frequency_shift) <= 0.5) return true;
  const auto is_top = [](int at, int count, auto heights) {
    return (at == 0 || heights(at) > heights(at - 1)) &&
           (at == count - 1 || heights(at) >= heights(at + 1));
  };
  return is_top(peak.delay, size_.delays, [&](int at) { return height(at, peak.frequency); }) &&
         is_top(peak.frequency, size_.frequencies, [&](int at) { return height(peak.delay, at); });
}

// A lobe may lie askew, so the parabola over the delays goes through each one's best offset.
double SearchGrid::ceiling(GridPeak& peak) const {
  const auto best_offset = [&](int delay) {
    return vertex_near(peak.frequency, size_.frequencies,
                       [&](int at) { return std::sqrt(height(delay, at)); });
  };
  const Vertex top =
      vertex_near(peak.delay, size_.delays, [&](int at) { return best_offset(at).amplitude; });
  peak.amplitude = top.amplitude;
  peak.delay_shift = top.shift;
  peak.frequency_shift = best_offset(peak.delay).shift;
  if (top.shift != 0) {
    const double beside = best_offset(peak.delay + (top.shift > 0 ? 1 : -1)).shift;
    peak.frequency_shift += std::abs(top.shift) * (beside - peak.frequency_shift);
  }
  if (size_.delays == 2) return infinity;  // Two points make no parabola.
  const double own = std::sqrt(height(peak.delay, peak.frequency));
  return square(own * (1 + amplitude_slack) + rise_safety * (top.amplitude - own));
}

// No lobe is narrower than the cosine of the outermost pilots, so none is higher than the one such
// cosine through both ends.
double SearchGrid::ceiling(GridCell& cell) const {
  const double start = std::sqrt(height(cell.delay, cell.frequency));
  const double end = std::sqrt(height(cell.delay, cell.frequency + 1));
  const double slope = (end - start * step_turn_.real()) / step_turn_.imag();
  cell.shift = std::clamp(std::atan2(slope, start) / (pi * size_.span * frequency_step_), 0.0, 1.0);
  const bool inside = cell.shift > 0 && cell.shift < 1;
  return inside ? square(start) + square(slope) : square(std::max(start, end));
}

}  // namespace syncbound::detail
