#include "receiver/synchronizer/rect_search.hpp"

#include "model/layout.hpp"
#include "support/root.hpp"

namespace syncbound::detail {
namespace {

// The log metric's slope at which a search stops, and its usual bend, in steps of the grid. The
// offset is then within 1e-7 of a step, which is under the Cramér-Rao bound up to 120 dB.
constexpr double flat_slope = 1e-8;
constexpr double usual_bend = 0.5;

double template_energy(double fraction, double overlap) {
  return 1 - 2 * fraction * (1 - fraction) * (1 - overlap);
}

}  // namespace

RectSearch::RectSearch(View<const Complex> pilots, const Receiver& receiver)
    : grid_(pilots, receiver, GridSize(length(pilots), receiver)),
      upsampling_(receiver.upsampling),
      intervals_(grid_.size().delays - 1),
      stride_((intervals_ / batch_size + 2) * batch_size),
      offsets_(sample_offsets(grid_.indices(), grid_.indices().front(), upsampling_)),
      scratch_(intervals_ + upsampling_ + 4 * batch_size),
      correlations_(static_cast<std::size_t>(stride_) * grid_.size().windows),
      energy_(2 * static_cast<std::size_t>(stride_)),
      taps_(pilots.size()),
      ends_(grid_.size().windows) {
  for (int k = 1; k < length(pilots); ++k) {
    if (grid_.indices()[k] == grid_.indices()[k - 1] + 1)
      across_ += std::conj(grid_.pilots()[k - 1]) * grid_.pilots()[k] / (1.0 * upsampling_);
  }
  for (int index = 0; index < grid_.size().frequencies; ++index)
    overlaps_.push_back(1 - 1.0 / upsampling_ + across(grid_.frequency(index)).real());
}

Complex RectSearch::across(double frequency) const {
  return across_ * std::polar(1.0, 2 * pi * frequency);
}

// The grid's taps have unit norm a symbol, so its metric is `upsampling_` times too large.
Peak RectSearch::scan(int frequency, StridedWindows windows, double* heights) {
  const Correlator correlator = {grid_.taps(frequency, offsets_), upsampling_, intervals_,
                                 overlaps_[frequency]};
  double* energy = energy_.data();
  std::fill_n(energy, 2 * stride_, 0.0);
  for (std::ptrdiff_t k = 0; k < grid_.size().windows; ++k) {
    kernel_->correlate(correlator, windows.pairs(k), scratch_.data(), &correlations_[k * stride_],
                       energy, energy + stride_);
  }
  return kernel_->find_peak(correlator, energy, energy + stride_, heights);
}

Fit RectSearch::without_offset(StridedWindows windows, Complex* gain) {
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

RectSearch::IntervalFit RectSearch::fit_at(int interval, double frequency, StridedWindows windows) {
  const std::vector<int>& indices = grid_.indices();
  const double centre = grid_.centre();
  fill_rotations(indices, frequency, centre, taps_.data());
  for (int k = 0; k < length(taps_); ++k) taps_[k] = std::conj(times(grid_.pilots()[k], taps_[k]));
  const int next = intervals_ > 0 ? upsampling_ : 0;  // With no interval, the step is 0.
  double energy[2 * batch_size] = {};
  double step_energy[batch_size] = {};
  for (std::ptrdiff_t window = 0; window < length(ends_); ++window) {
    Ends sums;
    for (int k = 0; k < length(taps_); ++k) {
      const Complex* sample = windows.samples + window * windows.stride + interval + offsets_[k];
      Complex symbol = sample[0];
      for (int i = 1; i < upsampling_; ++i) symbol += sample[i];
      const Complex start = times(taps_[k], symbol);
      const Complex step = times(taps_[k], sample[next] - sample[0]);
      sums.start += start;
      sums.step += step;
      sums.start_slope += (indices[k] - centre) * start;
      sums.step_slope += (indices[k] - centre) * step;
    }
    sums.start_slope = times(sums.start_slope, {0, -2 * pi});
    sums.step_slope = times(sums.step_slope, {0, -2 * pi});
    ends_[window] = sums;
    energy[0] += std::norm(sums.start);
    energy[1] += std::norm(sums.start + sums.step);
    step_energy[0] += std::norm(sums.step);
  }
  const Complex between = across(frequency);
  const double overlap = 1 - 1.0 / upsampling_ + between.real();
  const Peak peak = kernel_->find_peak({{}, upsampling_, std::min(intervals_, 1), overlap}, energy,
                                       step_energy, nullptr);
  const double t = peak.fraction;
  double slope = peak.metric * 2 * t * (1 - t) * 2 * pi * between.imag();  // from the norm
  for (const Ends& ends : ends_)
    slope += 2 * real_dot(ends.start + t * ends.step, ends.start_slope + t * ends.step_slope);
  const double norm = template_energy(t, overlap);
  return {{(interval + t) / upsampling_, frequency, peak.metric, norm}, t, slope / norm};
}

RectSearch::IntervalFit RectSearch::refine(const GridCell& cell, StridedWindows windows) {
  const int interval = std::min(cell.delay, std::max(intervals_ - 1, 0));
  IntervalFit found{};
  const auto climb_from = [&](double shift) {
    find_root({shift, usual_bend, 0, 1, 1, flat_slope, flat_slope}, [&](double at) {
      found = fit_at(interval, grid_.frequency(cell.frequency + at), windows);
      return found.fit.metric > 0 ? -found.slope / found.fit.metric * grid_.frequency_step() : 0;
    });
  };
  climb_from(cell.shift);
  // The cell may hold two maxima, of which the climb found the lower.
  const double start = grid_.height(cell.delay, cell.frequency);
  const double end = grid_.height(cell.delay, cell.frequency + 1);
  if (found.fit.metric < std::max(start, end) * (1 - flat_slope)) climb_from(end > start ? 1 : 0);
  return found;
}

Fit RectSearch::estimate(StridedWindows windows, Complex* gain) {
  if (grid_.size().frequencies == 1) return without_offset(windows, gain);
  double total = 0;
  for (int index = 0; index < grid_.size().frequencies; ++index)
    total += scan(index, windows, grid_.row(index)).metric;
  if (!is_finite(total)) return {0, 0, total};
  Fit best = {0, 0, -1};
  grid_.refine_cells([&](const GridCell& cell) {
    const IntervalFit found = refine(cell, windows);
    if (found.fit.metric <= best.metric) return best.metric;
    best = found.fit;
    const Complex scale = std::polar(1 / (grid_.amplitude() * std::sqrt(upsampling_) * best.energy),
                                     -2 * pi * best.frequency * grid_.centre());
    for (int k = 0; k < length(ends_); ++k)
      gain[k] = times(scale, ends_[k].start + found.fraction * ends_[k].step);
    return best.metric;
  });
  best.metric /= upsampling_;
  best.energy *= square(grid_.amplitude());
  return best;
}

}  // namespace syncbound::detail
