#include "receiver/bursts/burst_format.hpp"

#include <numeric>

#include "model/layout.hpp"
#include "model/link_checks.hpp"
#include "model/symbols.hpp"
#include "support/check.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

constexpr double most_dc_share = 0.8;  // of the pilots' energy

void check_rates(const BurstOptions& options) {
  if (!(options.upsampling >= 2 && options.upsampling <= limit::recorded_upsampling)) {
    refuse("upsampling", show(options.upsampling),
           "from 2 to " + show(limit::recorded_upsampling) +
               " samples per symbol, which is the sample rate over the symbol rate");
  }
  if (!(options.max_frequency_offset >= 0 &&
        options.max_frequency_offset <= options.upsampling / 2)) {
    refuse("max_frequency_offset", show(options.max_frequency_offset),
           "from 0 to " + show(options.upsampling / 2) +
               " cycles per symbol, which is half the sample rate");
  }
}

Receiver checked_receiver(View<const Complex> pilots, const BurstOptions& options) {
  check_sent_pilots(pilots);
  check_count("the number of pilots", length(pilots), least_burst_pilots, limit::pilots);
  check_rates(options);
  check_range("false_alarm", options.false_alarm, limit::least_false_alarm, limit::false_alarm);
  if (options.max_delay) check_range("max_delay", *options.max_delay, 0, infinity);
  Receiver receiver;
  receiver.max_delay = 0;
  receiver.antennas = options.antennas;
  receiver.pulse = options.pulse;
  receiver.roll_off = options.roll_off;
  receiver.pilot_places = options.pilot_places;
  check_receiver(length(pilots), receiver);
  receiver.upsampling = static_cast<int>(std::ceil(options.upsampling));

  const int span = pilot_span(length(pilots), receiver);
  check_at_most("the symbols from the first pilot to the last", span, limit::recorded_span,
                ": bring the pilot_positions closer");
  check_at_most(
      "the samples under the pilots, on all antennas",
      (span + 2.0 * PulseShape(receiver).margin() + 1) * options.upsampling * options.antennas,
      limit::recorded_window, ": decimate the recording, or use fewer pilots");
  const int least_length = pilot_indices(length(pilots), receiver).back() + 1;
  if (options.length && *options.length < least_length) {
    refuse("length", std::to_string(*options.length),
           "at least " + std::to_string(least_length) + " symbols, to hold the pilots");
  }
  return receiver;
}

}  // namespace

BurstFormat::BurstFormat(View<const Complex> sent_pilots, const BurstOptions& options)
    : receiver(checked_receiver(sent_pilots, options)),
      pulse(receiver),
      upsampling(options.upsampling),
      max_frequency(options.max_frequency_offset),
      pilots(unit_norm(sent_pilots)),
      amplitude(std::sqrt(total_energy(sent_pilots))),
      offsets(pilot_indices(length(pilots), receiver)) {
  first_index = offsets.front();
  for (int& offset : offsets) offset -= first_index;
  const double spread = pilot_moments(unit_power(pilots), offsets).spread;
  resolution = std::sqrt(12) * std::max(spread, even_spread(offsets));
  removes_dc = std::norm(std::accumulate(pilots.begin(), pilots.end(), Complex())) <
               most_dc_share * length(pilots);
}

}  // namespace syncbound::detail
