#include "receiver/synchronizer/rrc_search.hpp"

#include "model/layout.hpp"
#include "simd/pairs.hpp"

namespace syncbound::detail {
namespace {

// The exact metric is seldom below this share of the metric that the truncated filter gives.
constexpr double grid_accuracy = 0.99;

}  // namespace

RrcSearch::RrcSearch(View<const Complex> pilots, const Receiver& receiver)
    : RrcSearch({pilots, receiver, GridSize(length(pilots), receiver)}, receiver) {}

RrcSearch::RrcSearch(SearchGrid grid, const Receiver& receiver)
    : LobeClimber(grid.size().windows, {receiver.max_delay, grid.max_frequency()},
                  {grid.delay_step(), grid.frequency_step()}, grid.amplitude(), Precision::exact),
      grid_(std::move(grid)),
      bank_(grid_, receiver, search_filter_reach(PulseShape(receiver))),
      selector_(grid_, PulseShape(receiver)),
      used_terms_(grid_.size().frequencies > 1 ? terms : by_f),
      pulse_(pilot_pulse(grid_.size().pilots, receiver)),
      symbols_(3 * grid_.pilots().size()),
      template_stride_((grid_.size().window / modulation_padding + 1) * modulation_padding),
      templates_(static_cast<std::size_t>(used_terms_) * template_stride_) {}

// Rotates the pilots by a CFO, and differentiates them twice with respect to it.
void RrcSearch::set_symbols(double frequency) {
  const int pilots = grid_.size().pilots;
  rotate_symbols(grid_.pilots(), grid_.indices(), frequency, grid_.centre(), symbols_.data());
  for (int k = 0; k < pilots; ++k) {
    const double rate = 2 * pi * (grid_.indices()[k] - grid_.centre());
    const Complex symbol = symbols_[k];
    symbols_[pilots + k] = {-rate * symbol.imag(), rate * symbol.real()};
    symbols_[2 * pilots + k] = -rate * rate * symbol;
  }
}

// Adds the contribution of a cluster of `count` pilots, from pilot `first` on, to a point's
// correlations and energy. The cluster's pulses must not overlap those of other pilots.
void RrcSearch::correlate_cluster(int first, int count, StridedWindows windows, Point& point) {
  const std::vector<int>& centres = grid_.positions();
  // These are the orders of each term's derivatives.
  static constexpr Taylor<int> delay_order = {0, 1, 2, 0, 1, 0};
  static constexpr Taylor<int> frequency_order = {0, 0, 0, 1, 1, 2};
  const int begin = std::max(centres[first] + pulse_.start(), 0);
  const int samples =
      std::min(centres[first + count - 1] + pulse_.start() + pulse_.size(), grid_.size().window) -
      begin;
  Pair<double>* templates = templates_.data();
  for (int term = 0; term < used_terms_; ++term) {
    const Complex* symbols = &symbols_[frequency_order[term] * centres.size() + first];
    pulse_.modulate(symbols, &centres[first], count, delay_order[term], begin, samples,
                    templates + term * template_stride_);
  }
  const auto project = [&](const Pair<double>* onto, Taylor<Complex>& sums) {
    for (int term = 0; term < used_terms_; term += projected_templates) {
      kernel_->project(templates + term * template_stride_, template_stride_, onto, samples,
                       as_pairs(&sums[term]));
    }
  };
  for (int window = 0; window < grid_.size().windows; ++window)
    project(windows.pairs(window) + begin, point.correlations[window]);
  Taylor<Complex> with_itself{};
  project(templates, with_itself);
  point.energy[value] += with_itself[value].real();
  point.energy[by_d] += 2 * with_itself[by_d].real();
  point.energy[by_f] += 2 * with_itself[by_f].real();
}

void RrcSearch::correlate(StridedWindows windows, Point& point) {
  pulse_.set_delay(point.at.delay, 2);
  set_symbols(point.at.frequency);
  // The gaps between clusters of pilots are skipped.
  const std::vector<int>& centres = grid_.positions();
  const int pilots = length(centres);
  for (int first = 0, end = 1; first < pilots; ++end) {
    if (end < pilots && centres[end] - centres[end - 1] < pulse_.size()) continue;
    correlate_cluster(first, end - first, windows, point);
    first = end;
  }
}

Fit RrcSearch::estimate(StridedWindows windows, Complex* gain) {
  bank_.scan(windows, grid_);
  start_search();
  Fit best;
  selector_.refine_peaks(grid_, [&](const GridPeak& peak) {
    const auto climb_from = [&](double delay, double frequency) {
      return climb({delay * grid_.delay_step(), grid_.frequency(frequency)}, windows);
    };
    // Between two lobes, the parabolas may point to the lower lobe. The climb then starts again
    // from the grid point itself.
    if (climb_from(peak.delay + peak.delay_shift, peak.frequency + peak.frequency_shift) <
        grid_accuracy * grid_.metric(peak.delay, peak.frequency))
      climb_from(peak.delay, peak.frequency);
    best = keep_if_highest(gain);
    return best.metric;
  });
  return best;
}

}  // namespace syncbound::detail
