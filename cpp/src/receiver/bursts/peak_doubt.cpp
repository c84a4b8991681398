#include "receiver/bursts/peak_doubt.hpp"

#include <numeric>

#include "model/symbols.hpp"
#include "receiver/bursts/score_threshold.hpp"
#include "receiver/detector/gamma.hpp"
#include "support/check.hpp"

namespace syncbound::detail {
namespace {

// Noise alone escapes the warning with about this probability.
constexpr double unwarned_noise = 0.01;
// A few pilots cannot show the noise's power by themselves. A peak with at least this score may be
// judged by the power of the whole recording instead.
constexpr double least_plausible_score = 0.5;
// A search has about this many independent tries for each symbol and each lobe in frequency.
constexpr double tries_per_lobe = 20;

// Returns the noise's power per sample, or its density near 0 Hz if it has been filtered.
double noise_power(View<const Complex> samples, int upsampling) {
  double of_symbols = 0;
  for (const Complex* first = samples.begin(); samples.end() - first >= upsampling;
       first += upsampling)
    of_symbols += std::norm(std::accumulate(first, first + upsampling, Complex()));
  return std::max(total_energy(samples), of_symbols) / static_cast<double>(samples.size());
}

std::optional<BurstFormat> format_of(View<const Complex> pilots, const Receiver& receiver) {
  BurstOptions options;
  // The score needs two samples per symbol, so single ones are repeated.
  options.upsampling = std::max(receiver.upsampling, 2);
  options.antennas = receiver.antennas;
  options.max_frequency_offset = receiver.max_frequency_offset;
  options.pulse = receiver.pulse;
  options.roll_off = receiver.roll_off;
  options.pilot_places = receiver.pilot_places;
  try {
    return BurstFormat(pilots, options);
  } catch (const std::invalid_argument&) {
    return std::nullopt;  // There are too few pilots for a score, or they are too far apart.
  }
}

BurstFit fit_at_peak(View<const Complex> samples, const BurstFormat& format, int repeats,
                     const Synchronization& peak) {
  const int antennas = format.receiver.antennas;
  const auto size = static_cast<std::int64_t>(samples.size()) / antennas;
  const double scale = 1 / largest_magnitude(peak.gain) / format.amplitude;
  const SampleReader read = [&](std::int64_t first, View<std::complex<float>> piece) {
    const auto count = static_cast<std::int64_t>(piece.size()) / antennas;
    for (std::int64_t k = 0; k < antennas * count; ++k)
      piece[k] =
          std::complex<float>(scale * samples[k / count * size + (first + k % count) / repeats]);
  };
  const PolyphaseFilter filter(format, format.pulse.margin());
  const double time = peak.delay.front() + format.pulse.margin();
  Piece piece(BurstFitter::piece_shape(format, filter, 1), format.removes_dc);
  piece.load(read, size * repeats, static_cast<std::int64_t>(format.centre_of(time)), true);
  return BurstFitter(format, filter, piece).at(time, peak.frequency.front());
}

}  // namespace

std::string doubt_about_peak(View<const Complex> samples, View<const Complex> pilots,
                             const Receiver& receiver, const Synchronization& peak) {
  const std::optional<BurstFormat> format = format_of(pilots, receiver);
  if (!format) return "";
  const int repeats = format->receiver.upsampling / receiver.upsampling;
  const BurstFit fit =
      largest_magnitude(peak.gain) > 0 ? fit_at_peak(samples, *format, repeats, peak) : BurstFit();
  if (ScoreThreshold(*format, receiver.max_delay, unwarned_noise).passes(fit)) return "";

  if (fit.score > least_plausible_score) {
    const double tries = tries_per_lobe * (1 + receiver.max_delay) *
                         (1 + 2 * format->max_frequency * format->resolution);
    // Real noise has half as many dimensions, and so reaches twice as far.
    const double level =
        (is_real(samples) ? 2 : 1) * gamma_quantile(receiver.antennas, unwarned_noise / tries);
    if (peak.metric.front() > level * noise_power(samples, receiver.upsampling)) return "";
  }
  return "the peak at the delay " + show(peak.delay.front(), 6) +
         " is no better than noise of the power there would give, as the pilots explain only " +
         show(100 * fit.score, 2) +
         "% of the energy: use find_bursts, which tells bursts from noise and from louder signals, "
         "or raise max_frequency_offset";
}

}  // namespace syncbound::detail
