#include "receiver/fisher_information.hpp"

#include <algorithm>

#include "model/layout.hpp"
#include "model/link.hpp"
#include "model/symbols.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

// Band-limited pulses that are more than this many symbols apart share under 1e-7 of their
// information.
constexpr int max_band_limited_lag = 512;
// With this step, in symbols, five-point finite differences are accurate to 1e-9.
constexpr double difference_step = 2e-3;

// The inner products of a pulse and a second pulse that starts a whole number of symbols later.
struct PulseProducts {
  double plain = 0;
  double with_slope = 0;  // The second pulse is differentiated with respect to the delay.
  double slopes = 0;      // Both pulses are differentiated.
  double moment = 0;      // PulseShape::second_moment, where the CFO rotates within a symbol
};

// The products at the lags from -max_lag to max_lag, in the two parts of an InformationCurve.
struct PulseProductTable {
  int max_lag;
  std::vector<PulseProducts> constant;
  std::vector<PulseProducts> varying;
};

PulseProducts band_limited_products(PulseShape shape, int lag) {
  const auto at = [&](int steps) { return shape.autocorrelation(lag + steps * difference_step); };
  return {lag == 0 ? 1.0 : 0.0, (8 * (at(1) - at(-1)) - at(2) + at(-2)) / (12 * difference_step),
          (30 * at(0) - 16 * (at(1) + at(-1)) + at(2) + at(-2)) / (12 * square(difference_step))};
}

PulseProductTable tabulate_products(int pilots, const Receiver& receiver) {
  const PulseShape shape(receiver);
  if (!shape.band_limited()) {
    // A rectangle overlaps only its neighbours: its last sample is the next rectangle's first.
    const double samples = receiver.upsampling;
    return {1,
            {{0, 1, -samples}, {1, -1, 2 * samples}, {0, 0, -samples}},
            {{1 / samples, -1}, {-2 / samples, 2}, {1 / samples, -1}}};
  }
  PulseProductTable table = {std::min(pilot_span(pilots, receiver), max_band_limited_lag), {}, {}};
  for (int lag = -table.max_lag; lag <= table.max_lag; ++lag) {
    table.constant.push_back(band_limited_products(shape, lag));
    if (has_wide_range(receiver)) table.constant.back().moment = shape.second_moment(lag);
  }
  table.varying.resize(table.constant.size());
  return table;
}

// Adds the information of a pair of pilots. `pair` is the conjugate of the first pilot times the
// second, and their symbol indices `first` and `second` count from the origin.
void add_pair(FisherInformation& sum, const PulseProducts& pulses, Complex pair, int first,
              int second) {
  sum.energy += pulses.plain * pair.real();
  sum.with_delay += pulses.with_slope * pair;
  sum.with_frequency += 2 * pi * second * pulses.plain * Complex(-pair.imag(), pair.real());
  sum.delay_delay += pulses.slopes * pair.real();
  sum.delay_frequency += 2 * pi * first * pulses.with_slope * pair.imag();
  sum.frequency_frequency +=
      square(2 * pi) * (pulses.plain * first * second + pulses.moment) * pair.real();
}

}  // namespace

FisherInformation FisherInformation::at_symbol_0() const {
  const double rate = 2 * pi * origin;
  FisherInformation moved = *this;
  moved.with_frequency += Complex(0, rate * energy);
  moved.delay_frequency += rate * with_delay.imag();
  moved.frequency_frequency += rate * (2 * with_frequency.imag() + rate * energy);
  moved.origin = 0;
  return moved;
}

// The Fisher matrix is inverted by eliminating first the gain, and then the CFO.
UnitBounds::UnitBounds(const FisherInformation& information, bool delay_unknown,
                       bool frequency_unknown)
    : gain(1 / information.energy) {
  // This is how far an error in the delay moves the gain estimate.
  Complex gain_per_delay = gain * information.with_delay;
  double delay_information =
      2 * (information.delay_delay - real_dot(information.with_delay, gain_per_delay));
  // This is the error in the CFO that goes with each symbol of error in the delay.
  double coupling = 0;
  if (frequency_unknown) {
    const Complex gain_per_frequency =
        gain * information.with_frequency + Complex(0, 2 * pi * information.origin);
    const double frequency_information =
        2 * (information.frequency_frequency - gain * std::norm(information.with_frequency));
    const double cross_information =
        2 * (information.delay_frequency - real_dot(information.with_frequency, gain_per_delay));
    // A single pilot gives no information about the CFO.
    frequency = frequency_information > 0 ? 1 / frequency_information : infinity;
    if (gain_per_frequency != 0.0)
      gain_from_sync_errors = std::norm(gain_per_frequency) * frequency;
    if (frequency_information > 0) coupling = cross_information / frequency_information;
    delay_information -= coupling * cross_information;
    gain_per_delay -= coupling * gain_per_frequency;
  }
  if (!delay_unknown) return;
  delay = delay_information > 0 ? 1 / delay_information : infinity;
  if (coupling != 0) frequency += square(coupling) * delay;
  if (gain_per_delay != 0.0) gain_from_sync_errors += std::norm(gain_per_delay) * delay;
}

InformationCurve::InformationCurve(View<const Complex> pilots, const Receiver& receiver,
                                   double frequency) {
  const int count = length(pilots);
  const std::vector<int> indices = pilot_indices(count, receiver);
  std::vector<Complex> symbols = unit_power(pilots);
  const auto weaker = [](Complex a, Complex b) { return std::norm(a) < std::norm(b); };
  // The origin is the strongest pilot. An origin far from the pilots would cost the products
  // digits.
  const int origin =
      indices[std::max_element(symbols.begin(), symbols.end(), weaker) - symbols.begin()];
  constant_.origin = origin;
  const double of_symbols = has_wide_range(receiver) ? 0 : frequency;
  for (int k = 0; k < count; ++k)
    symbols[k] *= std::polar(1 / std::sqrt(count), 2 * pi * of_symbols * (indices[k] - origin));

  const PulseProductTable table = tabulate_products(count, receiver);
  for (int k = 0, earliest = 0; k < count; ++k) {
    while (indices[earliest] < indices[k] - table.max_lag) ++earliest;
    for (int j = earliest; j < count && indices[j] <= indices[k] + table.max_lag; ++j) {
      const Complex pair = times(std::conj(symbols[k]), symbols[j]);
      const int lag = indices[j] - indices[k] + table.max_lag;
      add_pair(constant_, table.constant[lag], pair, indices[k] - origin, indices[j] - origin);
      add_pair(varying_, table.varying[lag], pair, indices[k] - origin, indices[j] - origin);
    }
  }
  // A wide CFO's phase counts from the delay, so a change of the delay also rotates the template.
  const double rate = 2 * pi * (frequency - of_symbols);
  constant_.delay_delay += rate * (rate * constant_.energy - 2 * constant_.with_delay.imag());
  constant_.delay_frequency -= rate * constant_.with_frequency.imag();
  constant_.with_delay -= Complex(0, rate * constant_.energy);
}

FisherInformation InformationCurve::at(double fraction) const {
  const double parabola = fraction * (1 - fraction);
  FisherInformation information = constant_;
  information.energy += parabola * varying_.energy;
  information.with_delay += fraction * varying_.with_delay;
  information.with_frequency += parabola * varying_.with_frequency;
  information.delay_frequency += fraction * varying_.delay_frequency;
  information.frequency_frequency += parabola * varying_.frequency_frequency;
  return information;
}

}  // namespace syncbound::detail
