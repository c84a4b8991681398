#include "receiver/synchronizer/rrc_search.hpp"

#include "model/layout.hpp"
#include "simd/pairs.hpp"

namespace syncbound::detail {
namespace {

// The exact metric is seldom below this share of the metric that the truncated filter gives.
constexpr double grid_accuracy = 0.99;

// A Newton step shorter than this share of a grid step is taken without evaluating its end. At high
// SNR its error is its cube, 3e-7 symbols, which is under the Cramér-Rao bound up to 100 dB.
constexpr double trusted_newton_step = 0.02;
// A step that promises to raise the metric by less than this share would only follow rounding.
constexpr double least_metric_rise = 1e-13;
// A lobe takes one or two steps, and a ridge takes several.
constexpr int max_newton_steps = 40;

// Returns the x from `low` to `high` at which slope * x + curvature * x^2 / 2 is highest.
double top_of_parabola(double slope, double curvature, double low, double high) {
  if (curvature < 0) return std::clamp(-slope / curvature, low, high);
  return slope + curvature * (low + high) / 2 > 0 ? high : low;
}

}  // namespace

RrcSearch::RrcSearch(View<const Complex> pilots, const Receiver& receiver)
    : grid_(pilots, receiver, GridSize(length(pilots), receiver)),
      bank_(grid_, receiver, search_filter_reach(PulseShape(receiver))),
      selector_(grid_, PulseShape(receiver)),
      max_delay_(receiver.max_delay),
      grid_step_{grid_.delay_step(), grid_.frequency_step()},
      used_terms_(grid_.size().frequencies > 1 ? terms : by_f),
      pulse_(pilot_pulse(length(pilots), receiver)),
      symbols_(3 * pilots.size()),
      template_stride_((grid_.size().window / modulation_padding + 1) * modulation_padding),
      templates_(static_cast<std::size_t>(used_terms_) * template_stride_) {
  current_.correlations.resize(grid_.size().windows);
  trial_ = current_;
}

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
void RrcSearch::correlate(int first, int count, StridedWindows windows, Point& point) {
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

void RrcSearch::evaluate(Shift at, StridedWindows windows, Point& point) {
  pulse_.set_delay(at.delay, 2);
  set_symbols(at.frequency);
  point.at = at;
  point.energy = {};
  std::fill(point.correlations.begin(), point.correlations.end(), Taylor<Complex>{});
  // The gaps between clusters of pilots are skipped.
  const std::vector<int>& centres = grid_.positions();
  const int pilots = length(centres);
  for (int first = 0, end = 1; first < pilots; ++end) {
    if (end < pilots && centres[end] - centres[end - 1] < pulse_.size()) continue;
    correlate(first, end - first, windows, point);
    first = end;
  }
  point.metric = metric_series(point);
}

// Returns the series of the sum of |correlation|^2 / energy.
RrcSearch::Taylor<double> RrcSearch::metric_series(const Point& point) {
  Taylor<double> metric{};
  for (const Taylor<Complex>& c : point.correlations) {
    metric[value] += std::norm(c[value]);
    for (int term = by_d; term < terms; ++term) metric[term] += 2 * real_dot(c[value], c[term]);
    metric[by_dd] += 2 * std::norm(c[by_d]);
    metric[by_df] += 2 * real_dot(c[by_d], c[by_f]);
    metric[by_ff] += 2 * std::norm(c[by_f]);
  }
  const double inverse = 1 / point.energy[value];
  for (double& term : metric) term *= inverse;
  metric[by_d] -= metric[value] * point.energy[by_d] * inverse;
  metric[by_f] -= metric[value] * point.energy[by_f] * inverse;
  return metric;
}

template <class T>
T RrcSearch::extrapolate(const Taylor<T>& series, Shift shift) {
  const double d = shift.delay;
  const double f = shift.frequency;
  return series[value] + d * (series[by_d] + d / 2 * series[by_dd] + f * series[by_df]) +
         f * (series[by_f] + f / 2 * series[by_ff]);
}

// Returns the maximum of the metric's series within the box from `low` to `high`. It is either the
// series' stationary point, or lies on a side of the box.
RrcSearch::Shift RrcSearch::best_shift(const Taylor<double>& metric, Shift low, Shift high) {
  Taylor<double> m = metric;  // It is normalised, so that products stay in range.
  for (double& term : m) term /= metric[value];
  Shift best;
  double top = 1 + least_metric_rise;
  const auto offer = [&](Shift shift) {
    const double height = extrapolate(m, shift);
    if (height > top) best = shift;
    top = std::max(top, height);
  };
  const double determinant = m[by_dd] * m[by_ff] - square(m[by_df]);
  if (m[by_dd] < 0 && determinant > 0) {
    const double d = (m[by_df] * m[by_f] - m[by_ff] * m[by_d]) / determinant;
    const double f = (m[by_df] * m[by_d] - m[by_dd] * m[by_f]) / determinant;
    if (d >= low.delay && d <= high.delay && f >= low.frequency && f <= high.frequency)
      return {d, f};
  }
  for (const Shift side : {low, high}) {
    offer({top_of_parabola(m[by_d] + m[by_df] * side.frequency, m[by_dd], low.delay, high.delay),
           side.frequency});
    offer({side.delay, top_of_parabola(m[by_f] + m[by_df] * side.delay, m[by_ff], low.frequency,
                                       high.frequency)});
  }
  return best;
}

// Climbs a lobe by Newton's method in a trust region. The top of the lobe is `current_`, moved by
// the shift that is returned.
RrcSearch::Shift RrcSearch::climb(const GridPeak& peak, StridedWindows windows) {
  const Shift last = {std::min(max_delay_, windows.last_delay), grid_.max_frequency()};
  const auto clamp_to_range = [&](double delay, double frequency) {
    return Shift{std::clamp(delay, 0.0, last.delay),
                 std::clamp(frequency, -last.frequency, last.frequency)};
  };
  evaluate(clamp_to_range((peak.delay + peak.delay_shift) * grid_step_.delay,
                          grid_.frequency(peak.frequency + peak.frequency_shift)),
           windows, current_);
  double radius = 1;  // of the trust region, in grid steps
  for (int k = 0; k < max_newton_steps && current_.metric[value] > 0; ++k) {
    const Shift at = current_.at;
    const auto corner = [&](double steps) {
      const Shift to = clamp_to_range(at.delay + steps * grid_step_.delay,
                                      at.frequency + steps * grid_step_.frequency);
      return Shift{to.delay - at.delay, to.frequency - at.frequency};
    };
    const Shift shift = best_shift(current_.metric, corner(-radius), corner(radius));
    const double steps =
        std::max(std::abs(shift.delay) / grid_step_.delay,
                 shift.frequency == 0 ? 0 : std::abs(shift.frequency) / grid_step_.frequency);
    if (steps <= trusted_newton_step) return shift;
    evaluate(clamp_to_range(at.delay + shift.delay, at.frequency + shift.frequency), windows,
             trial_);
    if (trial_.metric[value] < current_.metric[value]) {
      radius = steps / 2;
    } else {
      std::swap(current_, trial_);
    }
  }
  return {};
}

Fit RrcSearch::estimate(StridedWindows windows, Complex* gain) {
  bank_.scan(windows, grid_);
  Fit best = {0, 0, -1};
  selector_.refine_peaks(grid_, [&](const GridPeak& peak) {
    Shift shift = climb(peak, windows);
    // Between two lobes, the parabolas may point to the lower lobe. The climb then starts again
    // from the grid point itself.
    if (extrapolate(current_.metric, shift) <
        grid_accuracy * grid_.metric(peak.delay, peak.frequency))
      shift = climb({peak.delay, peak.frequency}, windows);
    const double energy = extrapolate(current_.energy, shift);
    double metric = 0;
    for (const Taylor<Complex>& c : current_.correlations)
      metric += std::norm(extrapolate(c, shift));
    metric /= energy;
    if (metric <= best.metric || is_nan(best.metric)) return best.metric;
    const double max_frequency = grid_.max_frequency();
    best = {std::clamp(current_.at.delay + shift.delay, 0.0, max_delay_),
            std::clamp(current_.at.frequency + shift.frequency, -max_frequency, max_frequency),
            metric, energy * square(grid_.amplitude())};
    // The rotation refers the gains to symbol 0, from the pilots' centre.
    const Complex scale =
        std::polar(1.0, -2 * pi * best.frequency * grid_.centre()) / (grid_.amplitude() * energy);
    for (int k = 0; k < grid_.size().windows; ++k)
      gain[k] = times(scale, extrapolate(current_.correlations[k], shift));
    return metric;
  });
  return best;
}

}  // namespace syncbound::detail
