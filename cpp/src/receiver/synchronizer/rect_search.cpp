#include "receiver/synchronizer/rect_search.hpp"

#include "model/layout.hpp"
#include "support/root.hpp"

namespace syncbound::detail {
namespace {

// The search over the CFO stops when the slope of the log metric, per grid step, is below this. The
// CFO is then within 1e-7 of a step, which is under the Cramér-Rao bound up to 120 dB.
constexpr double flat_slope = 1e-8;
// The first step assumes this curvature of the log metric, per squared grid step.
constexpr double usual_curvature = 0.5;

// Returns the squared norm of a template between two sample instants, relative to that at an
// instant.
double template_energy(double fraction, double overlap) {
  return 1 - 2 * fraction * (1 - fraction) * (1 - overlap);
}

}  // namespace

RectSearch::RectSearch(View<const Complex> pilots, const Receiver& receiver)
    : grid_(pilots, receiver, GridSize(length(pilots), receiver)),
      selector_(grid_, PulseShape(receiver)),
      upsampling_(receiver.upsampling),
      intervals_(grid_.size().delays - 1),
      stride_((intervals_ / batch_size + 2) * batch_size),
      scratch_(intervals_ + upsampling_ + 4 * batch_size),
      correlations_(static_cast<std::size_t>(stride_) * grid_.size().windows),
      energies_(2 * static_cast<std::size_t>(stride_)),
      rotated_pilots_(pilots.size()),
      interval_correlations_(grid_.size().windows) {
  for (int k = 1; k < length(pilots); ++k) {
    if (grid_.indices()[k] == grid_.indices()[k - 1] + 1)
      boundary_overlap_ +=
          std::conj(grid_.pilots()[k - 1]) * grid_.pilots()[k] / (1.0 * upsampling_);
  }
  for (int index = 0; index < grid_.size().frequencies; ++index)
    overlaps_.push_back(template_overlap(boundary_overlap(grid_.frequency(index))));
}

// Returns the real part of the correlation between the templates at adjacent sample instants. All
// but one of a pilot's samples overlap the same pilot, and `boundary` is the rest.
double RectSearch::template_overlap(Complex boundary) const {
  return 1 - 1.0 / upsampling_ + boundary.real();
}

// Returns the part of that correlation in which a pilot overlaps the next pilot.
Complex RectSearch::boundary_overlap(double frequency) const {
  return boundary_overlap_ * std::polar(1.0, 2 * pi * frequency);
}

// Runs Algorithm 1 at one CFO of the grid. The grid's taps have unit norm per symbol, not per
// sample, so the metric is `upsampling_` times too large.
Peak RectSearch::scan(int frequency, StridedWindows windows, double* interval_metrics) {
  const Correlator correlator = {grid_.taps(frequency, grid_.positions()), upsampling_, intervals_,
                                 overlaps_[frequency]};
  double* energy = energies_.data();
  std::fill_n(energy, 2 * stride_, 0.0);
  for (std::ptrdiff_t k = 0; k < grid_.size().windows; ++k) {
    kernel_->correlate(correlator, windows.pairs(k), scratch_.data(), &correlations_[k * stride_],
                       energy, energy + stride_);
  }
  return kernel_->find_peak(correlator, energy, energy + stride_, interval_metrics);
}

Fit RectSearch::estimate_without_cfo(StridedWindows windows, Complex* gain) {
  const Peak peak = scan(0, windows, nullptr);
  const double energy = template_energy(peak.fraction, overlaps_[0]);
  const double scale = 1 / (grid_.amplitude() * std::sqrt(upsampling_) * energy);
  const double low = scale * (1 - peak.fraction);
  const double high = scale * peak.fraction;
  for (std::ptrdiff_t k = 0; k < grid_.size().windows; ++k) {
    const Pair<double>* at = &correlations_[k * stride_ + peak.interval];
    gain[k] = {low * at[0].re + high * at[1].re, low * at[0].im + high * at[1].im};
  }
  return {(peak.interval + peak.fraction) / upsampling_, 0, peak.metric / upsampling_,
          energy * square(grid_.amplitude())};
}

void RectSearch::correlate_interval(int interval, double frequency, StridedWindows windows) {
  const std::vector<int>& indices = grid_.indices();
  const std::vector<int>& positions = grid_.positions();
  const double centre = grid_.centre();
  rotate_symbols(grid_.pilots(), indices, frequency, centre, rotated_pilots_.data());
  const int next = intervals_ > 0 ? upsampling_ : 0;  // With no range of delays, the step is 0.
  for (std::ptrdiff_t window = 0; window < length(interval_correlations_); ++window) {
    IntervalCorrelation sums;
    for (int k = 0; k < length(rotated_pilots_); ++k) {
      const Complex* sample = windows.samples + window * windows.stride + interval + positions[k];
      Complex symbol = sample[0];
      for (int i = 1; i < upsampling_; ++i) symbol += sample[i];
      const Complex tap = std::conj(rotated_pilots_[k]);
      const Complex start = times(tap, symbol);
      const Complex step = times(tap, sample[next] - sample[0]);
      sums.start += start;
      sums.step += step;
      sums.start_slope += (indices[k] - centre) * start;
      sums.step_slope += (indices[k] - centre) * step;
    }
    sums.start_slope = times(sums.start_slope, {0, -2 * pi});
    sums.step_slope = times(sums.step_slope, {0, -2 * pi});
    interval_correlations_[window] = sums;
  }
}

// Runs Algorithm 1 on a single interval, at any CFO.
RectSearch::IntervalFit RectSearch::fit_at(int interval, double frequency, StridedWindows windows) {
  correlate_interval(interval, frequency, windows);
  double energy[2 * batch_size] = {};  // The kernel needs the padding.
  double step_energy[batch_size] = {};
  for (const IntervalCorrelation& correlation : interval_correlations_) {
    energy[0] += std::norm(correlation.start);
    energy[1] += std::norm(correlation.start + correlation.step);
    step_energy[0] += std::norm(correlation.step);
  }
  const Complex boundary = boundary_overlap(frequency);
  const double overlap = template_overlap(boundary);
  const Peak peak = kernel_->find_peak({{}, upsampling_, std::min(intervals_, 1), overlap}, energy,
                                       step_energy, nullptr);
  const double t = peak.fraction;
  // The slope has a term from the template's norm, and a term from each window's correlation.
  double slope = peak.metric * 2 * t * (1 - t) * 2 * pi * boundary.imag();
  for (const IntervalCorrelation& correlation : interval_correlations_)
    slope += 2 * real_dot(correlation.start + t * correlation.step,
                          correlation.start_slope + t * correlation.step_slope);
  const double norm = template_energy(t, overlap);
  return {{(interval + t) / upsampling_, frequency, peak.metric, norm}, t, slope / norm};
}

// Finds the CFO in a cell at which the metric's slope is 0. It leaves that fit's correlations in
// `interval_correlations_`.
RectSearch::IntervalFit RectSearch::refine(const GridCell& cell, StridedWindows windows) {
  const int interval = std::min(cell.delay, std::max(intervals_ - 1, 0));
  IntervalFit found{};
  const auto search_from = [&](double shift) {
    find_root({shift, usual_curvature, 0, 1, 1, flat_slope, flat_slope}, [&](double at) {
      found = fit_at(interval, grid_.frequency(cell.frequency + at), windows);
      return found.fit.metric > 0 ? -found.slope / found.fit.metric * grid_.frequency_step() : 0;
    });
  };
  search_from(cell.shift);
  // The cell may hold two maxima. If one of its ends is higher, the search found the lower maximum.
  const double start = grid_.metric(cell.delay, cell.frequency);
  const double end = grid_.metric(cell.delay, cell.frequency + 1);
  if (found.fit.metric < std::max(start, end) * (1 - flat_slope)) search_from(end > start ? 1 : 0);
  return found;
}

Fit RectSearch::estimate(StridedWindows windows, Complex* gain) {
  if (grid_.size().frequencies == 1) return estimate_without_cfo(windows, gain);
  double total = 0;
  for (int index = 0; index < grid_.size().frequencies; ++index)
    total += scan(index, windows, grid_.row(index)).metric;
  if (!is_finite(total)) return {0, 0, total};  // The caller looks for the bad sample.
  Fit best = {0, 0, -1};
  selector_.refine_cells(grid_, [&](const GridCell& cell) {
    const IntervalFit found = refine(cell, windows);
    if (found.fit.metric <= best.metric) return best.metric;
    best = found.fit;
    // The rotation refers the gains to symbol 0, from the pilots' centre.
    const Complex scale = std::polar(1 / (grid_.amplitude() * std::sqrt(upsampling_) * best.energy),
                                     -2 * pi * best.frequency * grid_.centre());
    for (int k = 0; k < length(interval_correlations_); ++k)
      gain[k] = times(
          scale, interval_correlations_[k].start + found.fraction * interval_correlations_[k].step);
    return best.metric;
  });
  best.metric /= upsampling_;
  best.energy *= square(grid_.amplitude());
  return best;
}

}  // namespace syncbound::detail
