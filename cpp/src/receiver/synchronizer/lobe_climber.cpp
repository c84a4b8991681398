#include "receiver/synchronizer/lobe_climber.hpp"

#include <algorithm>

namespace syncbound::detail {
namespace {

// A Newton step shorter than this share of the longest is taken without evaluating its end. At high
// SNR its error is its cube, 3e-7 symbols, which is under the Cramér-Rao bound up to 100 dB.
constexpr double trusted_newton_step = 0.02;
// In noise of unit variance, a step of this length over the sixth root of the metric has an error
// of about 1% of the estimate's standard deviation.
constexpr double statistical_newton_step = 0.5;
// A step that promises to raise the metric by less than this share would only follow rounding.
constexpr double least_metric_rise = 1e-13;
// A lobe takes one or two steps, and a ridge takes several.
constexpr int max_newton_steps = 40;
// A lobe is plainly lower than a rival if it would be so after this many times the rise that its
// series promises, and that series has its top within half the trust region.
constexpr double rise_margin = 2;

// Returns the x from `low` to `high` at which slope * x + curvature * x^2 / 2 is highest.
double top_of_parabola(double slope, double curvature, double low, double high) {
  if (curvature < 0) return std::clamp(-slope / curvature, low, high);
  return slope + curvature * (low + high) / 2 > 0 ? high : low;
}

}  // namespace

LobeClimber::LobeClimber(int windows, Shift last, Shift step, double amplitude, Precision precision)
    : last_(last), step_(step), amplitude_(amplitude), precision_(precision) {
  current_.correlations.resize(windows);
  trial_ = current_;
}

void LobeClimber::evaluate(Shift at, StridedWindows windows, Point& point) {
  point.at = at;
  point.energy = {};
  std::fill(point.correlations.begin(), point.correlations.end(), Taylor<Complex>{});
  correlate(windows, point);
  point.metric = metric_series(point);
}

// Returns the series of the sum of |correlation|^2 / energy.
LobeClimber::Taylor<double> LobeClimber::metric_series(const Point& point) {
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
T LobeClimber::extrapolate(const Taylor<T>& series, Shift shift) {
  const double d = shift.delay;
  const double f = shift.frequency;
  return series[value] + d * (series[by_d] + d / 2 * series[by_dd] + f * series[by_df]) +
         f * (series[by_f] + f / 2 * series[by_ff]);
}

// Returns the maximum of the metric's series within the box from `low` to `high`. It is either the
// series' stationary point, or lies on a side of the box.
LobeClimber::Shift LobeClimber::best_shift(const Taylor<double>& metric, Shift low, Shift high) {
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

double LobeClimber::trusted_step() const {
  if (precision_ == Precision::exact) return trusted_newton_step;
  return statistical_newton_step / std::cbrt(std::sqrt(std::max(current_.metric[value], 1.0)));
}

// The climb is Newton's method in a trust region.
double LobeClimber::climb(Shift start, StridedWindows windows, double rival) {
  const Shift last = {std::min(last_.delay, windows.last_delay), last_.frequency};
  const auto clamp_to_range = [&](double delay, double frequency) {
    return Shift{std::clamp(delay, 0.0, last.delay),
                 std::clamp(frequency, -last.frequency, last.frequency)};
  };
  evaluate(clamp_to_range(start.delay, start.frequency), windows, current_);
  to_top_ = {};
  double radius = 1;  // of the trust region, in the longest steps
  for (int k = 0; k < max_newton_steps && current_.metric[value] > 0; ++k) {
    const Shift at = current_.at;
    const auto corner = [&](double steps) {
      const Shift to =
          clamp_to_range(at.delay + steps * step_.delay, at.frequency + steps * step_.frequency);
      return Shift{to.delay - at.delay, to.frequency - at.frequency};
    };
    const Shift shift = best_shift(current_.metric, corner(-radius), corner(radius));
    const double steps =
        std::max(std::abs(shift.delay) / step_.delay,
                 shift.frequency == 0 ? 0 : std::abs(shift.frequency) / step_.frequency);
    if (steps <= trusted_step()) {
      to_top_ = shift;
      break;
    }
    const double rise = extrapolate(current_.metric, shift) - current_.metric[value];
    if (2 * steps < radius && current_.metric[value] + rise_margin * rise < rival) break;
    evaluate(clamp_to_range(at.delay + shift.delay, at.frequency + shift.frequency), windows,
             trial_);
    if (trial_.metric[value] < current_.metric[value]) {
      radius = steps / 2;
    } else {
      std::swap(current_, trial_);
    }
  }
  return extrapolate(current_.metric, to_top_);
}

const Fit& LobeClimber::keep_if_highest(Complex* gain) {
  const double energy = extrapolate(current_.energy, to_top_);
  double metric = 0;
  for (const Taylor<Complex>& c : current_.correlations)
    metric += std::norm(extrapolate(c, to_top_));
  metric /= energy;
  if (metric <= best_.metric || is_nan(best_.metric)) return best_;
  best_ = {std::clamp(current_.at.delay + to_top_.delay, 0.0, last_.delay),
           std::clamp(current_.at.frequency + to_top_.frequency, -last_.frequency, last_.frequency),
           metric, energy * square(amplitude_)};
  // The rotation refers the gains to symbol 0.
  const Complex scale =
      std::polar(1.0, -2 * pi * best_.frequency * phase_origin(current_, best_.delay)) /
      (amplitude_ * energy);
  for (const Taylor<Complex>& c : current_.correlations)
    *gain++ = times(scale, extrapolate(c, to_top_));
  return best_;
}

}  // namespace syncbound::detail
