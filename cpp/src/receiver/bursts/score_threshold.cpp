#include "receiver/bursts/score_threshold.hpp"

#include "model/layout.hpp"
#include "model/symbols.hpp"
#include "receiver/detector/gamma.hpp"
#include "receiver/fisher_information.hpp"

namespace syncbound::detail {
namespace {

// Each kind of noise gets this share of the false alarms. Real samples with a range of CFOs have
// both kinds, and the formula is only asymptotic.
constexpr double share_of_false_alarms = 0.4;

// The sides of the searched range, measured by the angle through which the template turns.
struct SearchedRange {
  double time;
  double frequency;
};

SearchedRange searched_range(const BurstFormat& format, double duration) {
  const auto squared_rate = [](View<const Complex> pilots, const Receiver& receiver) {
    return 1 / (2 * UnitBounds(InformationCurve(pilots, receiver, 0).at(0), true, false).delay);
  };
  // The noise's own samples turn as fast as a single pulse does, however smooth the pilots are.
  Receiver of_one_pulse = format.receiver;
  of_one_pulse.pilot_places.clear();
  const Complex one = 1;
  const double by_time =
      std::max(squared_rate(format.pilots, format.receiver), squared_rate({&one, 1}, of_one_pulse));
  const double pulse_variance =
      format.pulse.band_limited() ? format.pulse.second_moment(0) : 1.0 / 12;
  const double spread = pilot_moments(unit_power(format.pilots), format.offsets).spread;
  return {duration * std::sqrt(by_time),
          2 * format.max_frequency * 2 * pi * std::sqrt(square(spread) + pulse_variance)};
}

// `parts` is 2 for complex noise and 1 for real noise. For one antenna, -log(1 - score) has nearly
// a Gamma distribution. The mean of several antennas' scores has a lighter tail than their sum has.
double log_expected_peaks(double score, const BurstFormat& format, int parts, SearchedRange range) {
  const int antennas = format.receiver.antennas;
  const double noise_shape = parts * (length(format.pilots) - 2) / 2.0;
  const double level = -noise_shape * antennas * std::log1p(-score);
  double log_tail = log_gamma_tail((parts * antennas + 1) / 2, level);
  if (parts * antennas % 2 == 1) log_tail -= std::log(std::max(2 * noise_shape * score, 1.0)) / 2;
  const double peaks_per_angle = std::sqrt((noise_shape + 1) * antennas * score / (1 - score) / pi);
  return log_tail + std::log1p(range.time * peaks_per_angle) +
         std::log1p(range.frequency * peaks_per_angle);
}

double level_for(double probability, const BurstFormat& format, int parts, SearchedRange range) {
  constexpr int bisections = 50;
  double low = 0;
  double high = 1;
  for (int k = 0; k < bisections; ++k) {
    const double middle = (low + high) / 2;
    (log_expected_peaks(middle, format, parts, range) > std::log(probability) ? low : high) =
        middle;
  }
  return high;
}

}  // namespace

ScoreThreshold::ScoreThreshold(const BurstFormat& format, double duration, double false_alarm) {
  const SearchedRange range = searched_range(format, duration);
  const double probability = share_of_false_alarms * false_alarm;
  complex = level_for(probability, format, 2, range);
  real = std::max(level_for(probability, format, 1, {range.time, 0}), complex);
}

}  // namespace syncbound::detail
