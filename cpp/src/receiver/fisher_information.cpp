#include "receiver/fisher_information.hpp"

#include <algorithm>

#include "model/layout.hpp"
#include "model/link.hpp"
#include "model/pulse.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

// Smooth pulses further apart than this share under 1e-7 of their information.
constexpr int longest_smooth_lag = 512;
// Five-point differences of this step are right to 1e-9.
constexpr double difference_step = 2e-3;

// The inner products of a pulse and one that is some symbols later.
struct PulseProducts {
  double plain = 0;
  double with_slope = 0;  // the later one is differentiated in the delay
  double slopes = 0;
};

PulseProducts smooth_products(PulseShape shape, int lag) {
  const auto at = [&](int steps) { return shape.autocorrelation(lag + steps * difference_step); };
  return {lag == 0 ? 1.0 : 0.0, (8 * (at(1) - at(-1)) - at(2) + at(-2)) / (12 * difference_step),
          (30 * at(0) - 16 * (at(1) + at(-1)) + at(2) + at(-2)) / (12 * square(difference_step))};
}

// Adds a pair of pilots: `pair` is the first's conjugate times the second, and their places count
// from the origin.
void add_pair(FisherInformation& sum, const PulseProducts& pulses, Complex pair, int first,
              int second) {
  sum.energy += pulses.plain * pair.real();
  sum.with_delay += pulses.with_slope * pair;
  sum.with_frequency += 2 * pi * second * pulses.plain * Complex(-pair.imag(), pair.real());
  sum.delay_delay += pulses.slopes * pair.real();
  sum.delay_frequency += 2 * pi * first * pulses.with_slope * pair.imag();
  sum.frequency_frequency += square(2 * pi) * first * second * pulses.plain * pair.real();
}

}  // namespace

FisherInformation FisherInformation::at_place_0() const {
  const double rate = 2 * pi * origin;
  FisherInformation moved = *this;
  moved.with_frequency += Complex(0, rate * energy);
  moved.delay_frequency += rate * with_delay.imag();
  moved.frequency_frequency += rate * (2 * with_frequency.imag() + rate * energy);
  moved.origin = 0;
  return moved;
}

// The gain is eliminated first, and then the offset.
UnitBounds::UnitBounds(const FisherInformation& unit, bool delay_unknown, bool frequency_unknown)
    : gain(1 / unit.energy) {
  Complex by_delay = gain * unit.with_delay;  // how far an error moves the gain's estimate
  double on_delay = 2 * (unit.delay_delay - real_dot(unit.with_delay, by_delay));
  double coupling = 0;  // the offset's error for each symbol of the delay's
  if (frequency_unknown) {
    const Complex by_frequency = gain * unit.with_frequency + Complex(0, 2 * pi * unit.origin);
    const double on_frequency =
        2 * (unit.frequency_frequency - gain * std::norm(unit.with_frequency));
    const double on_both = 2 * (unit.delay_frequency - real_dot(unit.with_frequency, by_delay));
    frequency = on_frequency > 0 ? 1 / on_frequency : infinity;  // One pilot tells no offset.
    if (by_frequency != 0.0) through_rest = std::norm(by_frequency) * frequency;
    if (on_frequency > 0) coupling = on_both / on_frequency;
    on_delay -= coupling * on_both;
    by_delay -= coupling * by_frequency;
  }
  if (!delay_unknown) return;
  delay = on_delay > 0 ? 1 / on_delay : infinity;
  if (coupling != 0) frequency += square(coupling) * delay;
  if (by_delay != 0.0) through_rest += std::norm(by_delay) * delay;
}

InformationCurve::InformationCurve(View<const Complex> pilots, const Receiver& receiver,
                                   double frequency) {
  const int count = length(pilots);
  const std::vector<int> indices = pilot_indices(count, receiver);
  std::vector<Complex> symbols = unit_power(pilots);
  const auto weaker = [](Complex a, Complex b) { return std::norm(a) < std::norm(b); };
  // Counted from a pilot, the products lose no digits to a far place 0.
  const int origin =
      indices[std::max_element(symbols.begin(), symbols.end(), weaker) - symbols.begin()];
  constant_.origin = origin;
  for (int k = 0; k < count; ++k)
    symbols[k] *= std::polar(1 / std::sqrt(count), 2 * pi * frequency * (indices[k] - origin));

  // A rectangle shares its last sample with the next one's first.
  const double samples = receiver.upsampling;
  std::vector<PulseProducts> constant = {{0, 1, -samples}, {1, -1, 2 * samples}, {0, 0, -samples}};
  std::vector<PulseProducts> varying = {{1 / samples, -1}, {-2 / samples, 2}, {1 / samples, -1}};
  int longest = 1;
  if (PulseShape(receiver).band_limited()) {
    longest = std::min(pilot_span(count, receiver), longest_smooth_lag);
    constant.clear();
    for (int lag = -longest; lag <= longest; ++lag)
      constant.push_back(smooth_products(PulseShape(receiver), lag));
    varying.assign(constant.size(), {});
  }
  for (int k = 0, earliest = 0; k < count; ++k) {
    while (indices[earliest] < indices[k] - longest) ++earliest;
    for (int j = earliest; j < count && indices[j] <= indices[k] + longest; ++j) {
      const Complex pair = times(std::conj(symbols[k]), symbols[j]);
      const int lag = indices[j] - indices[k] + longest;
      add_pair(constant_, constant[lag], pair, indices[k] - origin, indices[j] - origin);
      add_pair(varying_, varying[lag], pair, indices[k] - origin, indices[j] - origin);
    }
  }
}

FisherInformation InformationCurve::at(double fraction) const {
  const double shared = fraction * (1 - fraction);
  FisherInformation unit = constant_;
  unit.energy += shared * varying_.energy;
  unit.with_delay += fraction * varying_.with_delay;
  unit.with_frequency += shared * varying_.with_frequency;
  unit.delay_frequency += fraction * varying_.delay_frequency;
  unit.frequency_frequency += shared * varying_.frequency_frequency;
  return unit;
}

}  // namespace syncbound::detail
