#include "receiver/synchronizer/rrc_search.hpp"

#include "model/layout.hpp"
#include "model/pulse.hpp"
#include "simd/dispatch.hpp"

namespace syncbound::detail {
namespace {

// The grid's matched filter ends this many symbols over the roll-off from its centre, and leaves
// out 2e-4 of the pulse's energy, at most 4e-4.
constexpr double filter_reach_by_roll_off = 1.4;
constexpr int least_filter_reach = 3;
constexpr double grid_accuracy = 0.99;  // The metric is seldom a smaller share of what it gives.

// A Newton step under this share of the grid's is taken on trust. At high SNR it misses by its
// cube, 3e-7 symbols, which is under the Cramér-Rao bound up to 100 dB.
constexpr double smallest_climb = 0.02;
constexpr double least_gain = 1e-13;  // A step that promises less of the metric follows rounding.
constexpr int most_climbs = 40;       // Ridges take several, and a lobe one or two.

int filter_reach(PulseShape shape) {
  return std::clamp(static_cast<int>(std::ceil(filter_reach_by_roll_off / shape.roll_off())),
                    least_filter_reach, shape.margin());
}

// Where slope * x + bend * x^2 / 2 is highest, from `low` to `high`.
double top_of_parabola(double slope, double bend, double low, double high) {
  if (bend < 0) return std::clamp(-slope / bend, low, high);
  return slope + bend * (low + high) / 2 > 0 ? high : low;
}

}  // namespace

RrcSearch::RrcSearch(View<const Complex> pilots, const Receiver& receiver)
    : grid_(pilots, receiver, GridSize(length(pilots), receiver)),
      bank_(grid_, receiver, filter_reach(PulseShape(receiver))),
      max_delay_(receiver.max_delay),
      step_{grid_.delay_step(), grid_.frequency_step()},
      used_terms_(grid_.size().frequencies > 1 ? terms : by_f),
      centres_(sample_offsets(grid_.indices(),
                              grid_.indices().front() - PulseShape(receiver).margin(),
                              receiver.upsampling)),
      pulse_(PulseShape(receiver), receiver.upsampling,
             pilot_reach_in_window(PulseShape(receiver), grid_.size().span, max_delay_)),
      symbols_(3 * pilots.size()),
      template_stride_((grid_.size().window / modulation_padding + 1) * modulation_padding),
      templates_(static_cast<std::size_t>(used_terms_) * template_stride_) {
  here_.correlations.resize(grid_.size().windows);
  trial_ = here_;
}

// Adds the part of `count` pilots, whose pulses meet no others.
void RrcSearch::correlate(int first, int count, StridedWindows windows, Point& point) {
  static constexpr Taylor<int> in_delay = {0, 1, 2, 0, 1, 0};
  static constexpr Taylor<int> in_frequency = {0, 0, 0, 1, 1, 2};
  const int begin = std::max(centres_[first] + pulse_.start(), 0);
  const int samples =
      std::min(centres_[first + count - 1] + pulse_.start() + pulse_.size(), grid_.size().window) -
      begin;
  Pair<double>* templates = templates_.data();
  for (int term = 0; term < used_terms_; ++term) {
    const Complex* symbols = &symbols_[in_frequency[term] * centres_.size() + first];
    kernels<ModulationKernels>().modulate(
        pulse_.carrying(symbols, &centres_[first], count, in_delay[term]), begin - pulse_.start(),
        samples, templates + term * template_stride_);
  }
  const auto project = [&](const Pair<double>* onto, Taylor<Complex>& sums) {
    for (int term = 0; term < used_terms_; term += projected_templates) {
      kernel_->project(templates + term * template_stride_, template_stride_, onto, samples,
                       reinterpret_cast<Pair<double>*>(&sums[term]));
    }
  };
  for (int window = 0; window < grid_.size().windows; ++window)
    project(windows.pairs(window) + begin, point.correlations[window]);
  Taylor<Complex> own{};
  project(templates, own);
  point.energy[value] += own[value].real();
  point.energy[by_d] += 2 * own[by_d].real();
  point.energy[by_f] += 2 * own[by_f].real();
}

void RrcSearch::evaluate(Shift at, StridedWindows windows, Point& point) {
  const int pilots = length(centres_);
  pulse_.set_delay(at.delay, 2);
  fill_rotations(grid_.indices(), at.frequency, grid_.centre(), symbols_.data());
  for (int k = 0; k < pilots; ++k) {
    const double rate = 2 * pi * (grid_.indices()[k] - grid_.centre());
    const Complex symbol = symbols_[k] = times(grid_.pilots()[k], symbols_[k]);
    symbols_[pilots + k] = {-rate * symbol.imag(), rate * symbol.real()};
    symbols_[2 * pilots + k] = -rate * rate * symbol;
  }
  point.at = at;
  point.energy = {};
  std::fill(point.correlations.begin(), point.correlations.end(), Taylor<Complex>{});
  for (int first = 0, end = 1; first < pilots; ++end) {
    if (end < pilots && centres_[end] - centres_[end - 1] < pulse_.size()) continue;
    correlate(first, end - first, windows, point);
    first = end;
  }
  Taylor<double>& metric = point.metric = {};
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
}

template <class T>
T RrcSearch::shifted(const Taylor<T>& series, Shift shift) {
  const double d = shift.delay;
  const double f = shift.frequency;
  return series[value] + d * (series[by_d] + d / 2 * series[by_dd] + f * series[by_df]) +
         f * (series[by_f] + f / 2 * series[by_ff]);
}

// The top of the quadratic within a box: inside it, or on one of its sides.
RrcSearch::Shift RrcSearch::best_shift(const Taylor<double>& metric, Shift low, Shift high) {
  Taylor<double> m = metric;  // scaled, so that products stay in range
  for (double& term : m) term /= metric[value];
  Shift best;
  double top = 1 + least_gain;
  const auto offer = [&](Shift shift) {
    const double height = shifted(m, shift);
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

// Newton's method in a trust region. The lobe's top is `here_`, moved by the result.
RrcSearch::Shift RrcSearch::climb(const GridPeak& peak, StridedWindows windows) {
  const Shift last = {std::min(max_delay_, windows.last_delay),
                      grid_.frequency(grid_.size().frequencies)};
  const auto within = [&](double delay, double frequency) {
    return Shift{std::clamp(delay, 0.0, last.delay),
                 std::clamp(frequency, -last.frequency, last.frequency)};
  };
  evaluate(within((peak.delay + peak.delay_shift) * step_.delay,
                  grid_.frequency(peak.frequency + peak.frequency_shift)),
           windows, here_);
  double radius = 1;  // in steps of the grid
  for (int k = 0; k < most_climbs && here_.metric[value] > 0; ++k) {
    const Shift at = here_.at;
    const auto corner = [&](double steps) {
      const Shift to =
          within(at.delay + steps * step_.delay, at.frequency + steps * step_.frequency);
      return Shift{to.delay - at.delay, to.frequency - at.frequency};
    };
    const Shift shift = best_shift(here_.metric, corner(-radius), corner(radius));
    const double steps =
        std::max(std::abs(shift.delay) / step_.delay,
                 shift.frequency == 0 ? 0 : std::abs(shift.frequency) / step_.frequency);
    if (steps <= smallest_climb) return shift;
    evaluate(within(at.delay + shift.delay, at.frequency + shift.frequency), windows, trial_);
    if (trial_.metric[value] < here_.metric[value]) {
      radius = steps / 2;
    } else {
      std::swap(here_, trial_);
    }
  }
  return {};
}

Fit RrcSearch::estimate(StridedWindows windows, Complex* gain) {
  bank_.scan(windows, grid_);
  Fit best = {0, 0, -1};
  grid_.refine_peaks([&](const GridPeak& peak) {
    Shift shift = climb(peak, windows);
    // Between two lobes, the parabolas may point to the lower one.
    if (shifted(here_.metric, shift) < grid_accuracy * grid_.height(peak.delay, peak.frequency))
      shift = climb({peak.delay, peak.frequency}, windows);
    const double energy = shifted(here_.energy, shift);
    double metric = 0;
    for (const Taylor<Complex>& c : here_.correlations) metric += std::norm(shifted(c, shift));
    metric /= energy;
    if (metric <= best.metric || is_nan(best.metric)) return best.metric;
    const double most = grid_.frequency(grid_.size().frequencies);
    best = {std::clamp(here_.at.delay + shift.delay, 0.0, max_delay_),
            std::clamp(here_.at.frequency + shift.frequency, -most, most), metric,
            energy * square(grid_.amplitude())};
    const Complex scale =
        std::polar(1.0, -2 * pi * best.frequency * grid_.centre()) / (grid_.amplitude() * energy);
    for (int k = 0; k < grid_.size().windows; ++k)
      gain[k] = times(scale, shifted(here_.correlations[k], shift));
    return metric;
  });
  return best;
}

}  // namespace syncbound::detail
