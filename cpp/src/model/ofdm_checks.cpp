#include "model/ofdm_checks.hpp"

#include <algorithm>

#include "model/delay_profile.hpp"
#include "model/doppler.hpp"
#include "model/layout.hpp"
#include "model/link.hpp"
#include "support/check.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

void check_delay_taps(const Link& link) {
  const std::vector<DelayTap>& taps = link.delay_taps;
  check_count("the number of taps in delay_profile", static_cast<std::int64_t>(taps.size()), 1,
              limit::delay_taps);
  for (int k = 0; k < length(taps); ++k) {
    const std::string row = " in row " + std::to_string(k) + " of delay_profile";
    check_range("the delay" + row, taps[k].delay, -limit::magnitude, limit::magnitude);
    check_range("the power in dB" + row, taps[k].power_db, -limit::tap_power_db,
                limit::tap_power_db);
  }
  // At the largest delay spread, a path is then at most 1,000 symbols late.
  constexpr double least_relative_spread = 1e-4;
  if (link.delay_spread > 0 && !(relative_spread(taps) >= least_relative_spread)) {
    refuse("delay_profile", "a list of taps with all its power at one delay",
           "one with at least two delays, so that it can be scaled to delay_spread");
  }
}

// OFDM has no pulse, synchronizer, detector or drift.
void check_absent_fields(const Link& link) {
  const Link defaults;
  const auto keep = [](bool changed, const char* field, const std::string& value,
                       const std::string& usual, const char* absent) {
    if (changed) refuse(field, value, usual + " with subcarriers, as OFDM has no " + absent);
  };
  keep(link.pulse != defaults.pulse, "pulse", "'rrc'", "left at 'rect'", "pulse shaping");
  keep(link.roll_off != defaults.roll_off, "roll_off", show(link.roll_off),
       "left at " + show(defaults.roll_off), "pulse shaping");
  keep(link.upsampling != defaults.upsampling, "upsampling", std::to_string(link.upsampling),
       "left at " + std::to_string(defaults.upsampling), "synchronizer");
  keep(!link.data_interference, "data_interference", "off", "left on", "synchronizer");
  keep(!link.estimate_frequency, "estimate_frequency", "off", "left on", "synchronizer");
  keep(link.slip != defaults.slip, "slip", link.slip == Slip::erase ? "'erase'" : "'packet'",
       "left at 'decode'", "timing slips");
  keep(link.timing_std.has_value(), "timing_std", show(link.timing_std.value_or(0)), "unset",
       "timing error but the offset up to max_delay");
  keep(link.false_alarm.has_value(), "false_alarm", show(link.false_alarm.value_or(0)), "unset",
       "detector");
  keep(link.max_frequency_drift != 0, "max_frequency_drift", show(link.max_frequency_drift), "0",
       "drift");
}

void check_grid(const Link& link) {
  const int subcarriers = subcarrier_count(link);
  check_count("subcarriers", subcarriers, 1, limit::subcarriers);
  if (block_length(link) % subcarriers != 0) {
    refuse("subcarriers", std::to_string(subcarriers),
           "a divisor of blocklength / blocks (" + std::to_string(block_length(link)) + ")");
  }
  check_count("antennas", link.antennas, 1, limit::antennas);
  check_at_most("blocklength / blocks", block_length(link), limit::grid_elements,
                " resource elements with subcarriers: lower blocklength, or use more blocks");
  check_at_most("blocklength / blocks / subcarriers", symbol_periods(link), limit::ofdm_symbols,
                " OFDM symbols in a block: lower blocklength, or use more blocks");
  check_at_most("blocklength * antennas", 1.0 * link.blocklength * link.antennas, limit::grid_gains,
                " with subcarriers: lower blocklength or antennas");
}

void check_offsets(const Link& link) {
  // A receiver that knows the delay does not read the field, so it may keep its default.
  const bool unread = !has_delay(link) && link.max_delay == Link().max_delay;
  if (!unread && !(link.max_delay >= 0 && link.max_delay <= limit::ofdm_delay)) {
    refuse("max_delay", show(link.max_delay),
           "from 0 to " + show(limit::ofdm_delay) +
               " with subcarriers, where it is the residual timing offset in OFDM symbols");
  }
  check_range("max_frequency_offset", link.max_frequency_offset, 0, limit::ofdm_frequency);
  check_range("doppler", link.doppler, 0, limit::ofdm_frequency);
}

int count_pilot_symbols(const Link& link) {
  std::vector<int> symbols = pilot_indices(link);
  for (int& index : symbols) index /= subcarrier_count(link);
  return static_cast<int>(std::unique(symbols.begin(), symbols.end()) - symbols.begin());
}

// A tracker starts with about four hypotheses for each cycle by which the offsets rotate a block.
void check_grid_tracker(const Link& link, int frequency_rank) {
  const bool code = learns_from_data(link);
  const int observed = code ? symbol_periods(link) : count_pilot_symbols(link);
  const int rank = frequency_rank *
                   (link.phase_noise > 0 ? observed : std::min(observed, rough_doppler_rank(link)));
  check_at_most("the rank of the tracker's channel model", rank,
                code ? limit::code_tracker_rank : limit::pilot_tracker_rank,
                " with the tracking " + quoted_name(link.tracking) +
                    ": lower delay_spread or subcarriers, take a tapped delay_profile, or use " +
                    (code ? "the tracking 'pilots'" : "fewer pilot symbols"));
  if (code) {
    check_at_most("blocklength * the rank of the fading across the subcarriers",
                  1.0 * link.blocklength * frequency_rank, limit::varying_work,
                  " with the tracking 'code': lower blocklength, or use the tracking 'pilots'");
  }
  const auto cells = [&](double cycles) {
    return has_delay(link) ? std::max(std::ceil(4 * cycles), 1.0) : 1;
  };
  const double delays = cells(link.max_delay * subcarrier_count(link));
  const double hypotheses = delays * cells(2 * link.max_frequency_offset * block_duration(link));
  const double per_window = (code ? hypotheses : delays) * block_length(link) * frequency_rank +
                            hypotheses * square(rank);
  const std::string remedy =
      ": lower max_delay, max_frequency_offset, delay_spread or the grid's size";
  check_at_most("the number of the tracker's hypotheses", hypotheses, limit::tracker_hypotheses,
                remedy);
  check_at_most("the number of the tracker's multiplications for a packet",
                per_window * link.blocks * link.antennas, limit::grid_tracker_work, remedy);
}

}  // namespace

void check_multipath(const Link& link) {
  check_range("cyclic_prefix", link.cyclic_prefix, 0, limit::ofdm_delay);
  check_range("delay_spread", link.delay_spread, 0, limit::delay_spread);
  check_enum("delay_profile", link.delay_profile, DelayProfile::tdl_c);
  if (!link.delay_taps.empty()) check_delay_taps(link);
}

void check_ofdm(const Link& link) {
  check_absent_fields(link);
  check_grid(link);
  check_offsets(link);
  if (estimates_gain(link) && !has_tracker(link))
    refuse("tracking", "'none'", "'pilots' or 'code' with subcarriers, unless sync is 'perfect'");
  const int frequency_rank =
      has_delay_spread(link) ? PowerDelayProfile(link).rough_rank(subcarrier_count(link)) : 1;
  check_at_most("the rank of the fading across the subcarriers", frequency_rank,
                limit::frequency_rank,
                ": lower delay_spread or subcarriers, or take a delay_profile of fewer taps");
  check_at_most("blocks * antennas * the rank of the fading",
                1.0 * link.blocks * link.antennas * frequency_rank * rough_doppler_rank(link),
                limit::fading_weights, ": lower doppler, delay_spread, blocks or antennas");
  if (has_tracker(link)) check_grid_tracker(link, frequency_rank);
}

}  // namespace syncbound::detail
