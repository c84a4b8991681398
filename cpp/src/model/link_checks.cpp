// Decides which links and receivers are valid. The check of a new field of Link goes in `validate`,
// at the end of this file, or in `check_receiver` if Receiver has the field too.
#include "model/link_checks.hpp"

#include "model/doppler.hpp"
#include "model/grid_size.hpp"
#include "model/link.hpp"
#include "model/ofdm_checks.hpp"
#include "support/check.hpp"
#include "support/numeric.hpp"

namespace syncbound {
namespace detail {
namespace {

void check_pilots(View<const Complex> pilots, int most) {
  check_count("the number of pilots", static_cast<std::int64_t>(pilots.size()), 1, most);
  check_entries("pilots", pilots);
  if (largest_magnitude(pilots) == 0) refuse("pilots", "all zeros", "a sequence with some energy");
}

// There must be one position for each pilot, and the positions must increase within the block.
void check_pilot_positions(const std::vector<int>& positions, int pilots, int block_length) {
  if (length(positions) != pilots) {
    refuse("the number of pilot_positions", std::to_string(positions.size()),
           "the number of pilots (" + std::to_string(pilots) + ")");
  }
  for (int k = 0; k < pilots; ++k) {
    const std::string entry = "pilot_positions entry " + std::to_string(k);
    check_count(entry, positions[k], 0, block_length - 1);
    if (k > 0 && positions[k] <= positions[k - 1]) {
      refuse(entry, std::to_string(positions[k]),
             "above the one before (" + std::to_string(positions[k - 1]) +
                 "): the symbol indices must increase");
    }
  }
}

void check_blocks(const Link& link) {
  const int max_blocks = has_delay(link) ? limit::blocks : limit::blocks_with_known_delay;
  if (has_delay(link) && link.blocks > max_blocks) {
    refuse("blocks", std::to_string(link.blocks),
           "from 1 to " + std::to_string(max_blocks) + ", or to " +
               std::to_string(limit::blocks_with_known_delay) +
               " where sync is 'known_delay' or 'perfect'");
  }
  check_count("blocks", link.blocks, 1, max_blocks);
}

void check_packet_size(const Link& link) {
  check_blocks(link);
  check_count("blocklength", link.blocklength, 1, limit::blocklength);
  check_count("bits", link.bits, 1, limit::bits);
  if (link.blocklength % link.blocks != 0) {
    const int below = link.blocklength / link.blocks * link.blocks;
    refuse("blocklength", std::to_string(link.blocklength),
           "a multiple of blocks (" + std::to_string(link.blocks) + "), such as " +
               (below > 0 ? std::to_string(below) + " or " : "") +
               std::to_string(below + link.blocks));
  }
}

void check_pilot_layout(const Link& link) {
  if (!link.pilots.empty()) {
    check_pilots(link.pilots, is_ofdm(link) ? limit::grid_elements : limit::pilots);
  } else if (estimates_gain(link)) {
    refuse("pilots", "0",
           "at least 1, unless sync is 'perfect' or timing_std is set; for a code on the AWGN "
           "channel, see Link.awgn, or the flags --awgn and --code-rate");
  }
  if (link.data_symbols() < 1) {
    refuse("pilots", std::to_string(link.pilots.size()),
           "fewer than blocklength / blocks (" + std::to_string(block_length(link)) +
               "), to leave some data symbols");
  }
  check_enum("pilot_positions", link.pilot_positions, PilotPositions::spread);
  if (!link.pilot_places.empty())
    check_pilot_positions(link.pilot_places, length(link.pilots), block_length(link));
  check_range("pilot_boost_db", link.pilot_boost_db, -limit::pilot_boost_db, limit::pilot_boost_db);
}

void check_receiver_of(const Link& link) {
  // The receiver does not have this field if it ignores the frequency offset.
  check_range("max_frequency_offset", link.max_frequency_offset, 0, limit::frequency_offset);
  if (has_wide_range(link) && !link.estimate_frequency) {
    refuse("estimate_frequency", "false",
           "true where max_frequency_offset is above " + show(limit::narrow_offset) +
               " cycles per symbol, as no packet survives such a CFO");
  }
  Receiver receiver = receiver_of(link);
  // With a known delay no search combines the blocks, so the receiver's limit on them is lifted.
  if (!has_delay(link)) receiver.blocks = 1;
  check_receiver(length(link.pilots), receiver);
  if (has_wide_range(link)) receiver.upsampling = least_upsampling(receiver);
  if (estimates_delay(link)) GridSize(length(link.pilots), receiver).check();
}

void check_constellation(const std::vector<Complex>& points) {
  constexpr double least_distance = 1e-6;  // At unit mean power, closer points count as equal.
  check_count("the size of constellation", static_cast<std::int64_t>(points.size()), 2,
              limit::constellation);
  check_entries("constellation", points);
  if (largest_magnitude(points) == 0) refuse("constellation", "all zeros", "distinct points");
  const std::vector<Complex> scaled = unit_power(points);
  for (int j = 0; j < length(scaled); ++j) {
    for (int k = 0; k < j; ++k) {
      if (std::abs(scaled[j] - scaled[k]) < least_distance) {
        refuse("constellation entry " + std::to_string(j), "a repeat of entry " + std::to_string(k),
               "a distinct point");
      }
    }
  }
}

void check_motion(const Link& link) {
  check_range("doppler", link.doppler, 0, limit::doppler);
  const double most_drift = limit::narrow_offset / block_length(link);
  // The small factor accepts a limit that the caller has rounded in another way.
  if (!(link.max_frequency_drift >= 0 && link.max_frequency_drift <= most_drift * (1 + 1e-9))) {
    refuse("max_frequency_drift", show(link.max_frequency_drift),
           "from 0 to " + show(most_drift, 3) +
               " cycles per symbol squared, which moves the CFO by " + show(limit::narrow_offset) +
               " over a block");
  }
}

// A tracker needs about four hypotheses for each cycle by which the CFO or the drift can rotate the
// end of a block.
void check_hypotheses(const Link& link) {
  const double symbols = block_length(link);
  const double frequencies = std::ceil(8 * tracked_offset(link) * symbols);
  const double drifts = std::ceil(4 * link.max_frequency_drift * square(symbols));
  const double hypotheses = std::max(frequencies, 1.0) * std::max(drifts, 1.0);
  if (hypotheses <= limit::tracker_hypotheses) return;
  refuse("the number of the tracker's hypotheses",
         show(hypotheses) + " (" + show(frequencies) + " offsets by " + show(drifts) + " drifts)",
         "at most " + show(limit::tracker_hypotheses) +
             ": lower max_frequency_drift or max_frequency_offset, or use more blocks");
}

// Over a wide range, a tracker's synchronizer scans its grid once for each drift and for each
// strong mode of the channel among the pilots. Both counts here are rough, and on the high side.
void check_acquisition(const Link& link) {
  const int pilots = length(link.pilots);
  const GridSize grid(pilots, receiver_of(with_sufficient_upsampling(link, false)));
  const double drifts = std::ceil(link.max_frequency_drift * square(grid.span));
  const double modes = std::ceil(2 * link.doppler * grid.span +
                                 link.phase_noise * std::sqrt(grid.span * pilots) / 2);
  const double scans = std::max(drifts, 1.0) * std::min<double>(1 + modes, pilots);
  check_at_most("the work of a tracker's search over a wide range of CFOs",
                scans * static_cast<double>(grid.work), limit::search_work,
                " multiply-adds: lower max_frequency_offset, max_frequency_drift or max_delay, or "
                "bring the pilot_positions closer");
}

// Every symbol's gain is simulated where the channel moves or is tracked, which limits the sizes.
void check_time_varying_size(const Link& link) {
  const std::string where = " on a moving channel or with a tracker: ";
  const double gains = 1.0 * link.blocklength * link.antennas;
  check_at_most("blocklength / blocks", block_length(link), limit::varying_block_length,
                where + "lower blocklength, or use more blocks");
  check_at_most("blocklength * antennas", gains, limit::varying_gains,
                where + "lower blocklength or antennas");
  if (has_doppler(link)) {
    check_at_most(
        "doppler * blocklength / blocks", link.doppler * block_length(link), limit::doppler_cycles,
        " Doppler cycles in a block, which limits the rank of the fading: lower doppler or "
        "blocklength, or use more blocks");
    check_at_most("blocklength * antennas * the rank of the fading",
                  gains * rough_doppler_rank(link), limit::varying_work,
                  ": lower doppler, blocklength or antennas");
  }
  if (!has_tracker(link)) return;
  check_at_most("the number of pilots", length(link.pilots), limit::tracked_pilots,
                " with a tracker: use fewer pilots, or more blocks");
  if (has_delay(link)) check_hypotheses(link);
  if (has_wide_offset(link) && has_tracking_synchronizer(link)) check_acquisition(link);
}

// A Gaussian timing error replaces the whole receiver, so the link can have no frequency offset,
// detector, moving channel or tracker.
void check_timing_std(const Link& link, double timing_std) {
  check_range("timing_std", timing_std, 0, limit::timing_std);
  if (!has_delay(link))
    refuse("timing_std", show(timing_std), "unset unless sync is 'joint' or 'per_block'");
  if (link.max_frequency_offset > 0)
    refuse("max_frequency_offset", show(link.max_frequency_offset), "0 where timing_std is set");
  check_still(link, "where timing_std is set");
  if (link.false_alarm)
    refuse("false_alarm", show(*link.false_alarm), "unset where timing_std is set");
}

void check_single_carrier(const Link& link) {
  if (link.delay_spread != 0) {
    refuse("delay_spread", show(link.delay_spread),
           "0 unless subcarriers is set, as a single carrier has flat fading");
  }
  check_receiver_of(link);
  check_motion(link);
  if (link.timing_std) check_timing_std(link, *link.timing_std);
  if (channel_moves(link) || has_tracker(link)) check_time_varying_size(link);
}

}  // namespace

void check_sent_pilots(View<const Complex> pilots) {
  check_pilots(pilots, limit::pilots);
  check_range("the largest of the pilots", largest_magnitude(pilots), 1 / limit::magnitude,
              2 * limit::magnitude);
}

void check_receiver(int pilots, const Receiver& receiver) {
  check_count("blocks", receiver.blocks, 1, limit::blocks);
  check_count("antennas", receiver.antennas, 1, limit::antennas);
  check_count("upsampling", receiver.upsampling, 1, limit::upsampling);
  check_range("max_delay", receiver.max_delay, 0, limit::max_delay);
  PulseShape(receiver).check(receiver.upsampling);
  check_range("max_frequency_offset", receiver.max_frequency_offset, 0, limit::frequency_offset);
  if (has_wide_range(receiver) && !PulseShape(receiver).band_limited()) {
    refuse("max_frequency_offset", show(receiver.max_frequency_offset),
           "at most " + show(limit::narrow_offset) +
               " cycles per symbol with the pulse 'rect'; the pulse 'rrc' takes up to " +
               show(limit::frequency_offset));
  }
  if (!receiver.pilot_places.empty())
    check_pilot_positions(receiver.pilot_places, pilots, limit::blocklength);
  const std::int64_t delays = delay_intervals(receiver.max_delay, receiver.upsampling);
  const std::int64_t correlations =
      (delays + 2 * std::int64_t{receiver.upsampling}) * windows_per_group(receiver);
  if (correlations > limit::correlations) {
    refuse(
        std::string(receiver.joint ? "blocks * " : "") + "antennas * upsampling * (max_delay + 2)",
        std::to_string(correlations), "at most " + std::to_string(limit::correlations));
  }
}

void check_sampled_band(const Receiver& receiver) {
  if (!has_wide_range(receiver) || receiver.upsampling >= least_upsampling(receiver)) return;
  refuse("upsampling", std::to_string(receiver.upsampling),
         "at least " + std::to_string(least_upsampling(receiver)) +
             " (2 * max_frequency_offset + 1 + roll_off), for the samples to hold the burst at "
             "every CFO");
}

void check_not_ofdm(const Link& link, const std::string& purpose) {
  if (link.subcarriers)
    refuse("subcarriers", std::to_string(*link.subcarriers), "unset " + purpose);
}

void check_still(const Link& link, const std::string& purpose) {
  check_not_ofdm(link, purpose);
  for (const auto& [field, value] :
       {std::pair("doppler", link.doppler), std::pair("phase_noise", link.phase_noise),
        std::pair("max_frequency_drift", link.max_frequency_drift)}) {
    if (value > 0) refuse(field, show(value), "0 " + purpose);
  }
  if (link.tracking != Tracking::none)
    refuse("tracking", quoted_name(link.tracking), "'none' " + purpose);
}

void check_window(int samples, std::int64_t most) {
  if (samples <= most) return;
  refuse("the samples in a pilot window", std::to_string(samples),
         "at most " + std::to_string(most) +
             ": lower upsampling or max_frequency_offset, or bring the pilot_positions closer");
}

}  // namespace detail

// A check may rely on the fields that were checked before it.
void validate(const Link& link) {
  using namespace detail;
  check_enum("sync", link.sync, Sync::perfect);
  check_enum("slip", link.slip, Slip::packet);
  check_packet_size(link);
  check_pilot_layout(link);
  check_enum("codebook", link.codebook, Codebook::gaussian);
  check_constellation(link.constellation);
  check_range("rician_k", link.rician_k, 0, infinity);
  if (link.false_alarm)
    check_range("false_alarm", *link.false_alarm, limit::least_false_alarm, limit::false_alarm);
  check_range("phase_noise", link.phase_noise, 0, limit::phase_noise);
  check_enum("tracking", link.tracking, Tracking::code);
  check_multipath(link);
  is_ofdm(link) ? check_ofdm(link) : check_single_carrier(link);
}

}  // namespace syncbound
