#include "model/link.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/grid_size.hpp"
#include "model/layout.hpp"
#include "model/pulse.hpp"
#include "support/check.hpp"
#include "support/numeric.hpp"

namespace syncbound {
namespace detail {
namespace {

bool all_zero(View<const Complex> symbols) {
  return std::all_of(symbols.begin(), symbols.end(), [](Complex x) { return x == 0.0; });
}

void check_pilots(View<const Complex> pilots) {
  check_count("the number of pilots", static_cast<std::int64_t>(pilots.size()), 1, limit::pilots);
  check_entries("pilots", pilots);
  if (all_zero(pilots)) refuse("pilots", "all zeros", "a sequence with some energy");
}

void check_constellation(const std::vector<Complex>& points) {
  check_count("the size of constellation", static_cast<std::int64_t>(points.size()), 2,
              limit::constellation);
  check_entries("constellation", points);
  if (all_zero(points)) refuse("constellation", "all zeros", "distinct points");
  const std::vector<Complex> scaled = unit_power(points);
  for (int j = 0; j < length(scaled); ++j) {
    for (int k = 0; k < j; ++k) {
      if (std::abs(scaled[j] - scaled[k]) < 1e-6) {
        refuse("constellation entry " + std::to_string(j), "a repeat of entry " + std::to_string(k),
               "a distinct point");
      }
    }
  }
}

void check_blocks(const Link& link) {
  const int most = has_delay(link) ? limit::blocks : limit::blocks_with_known_delay;
  if (has_delay(link) && link.blocks > most) {
    refuse("blocks", std::to_string(link.blocks),
           "from 1 to " + std::to_string(most) + ", or to " +
               std::to_string(limit::blocks_with_known_delay) +
               " where sync is 'known_delay' or 'perfect'");
  }
  check_count("blocks", link.blocks, 1, most);
}

void check_layout(const Link& link) {
  check_count("blocklength", link.blocklength, 1, limit::blocklength);
  check_count("bits", link.bits, 1, limit::bits);
  if (link.blocklength % link.blocks != 0) {
    const int below = link.blocklength / link.blocks * link.blocks;
    refuse("blocklength", std::to_string(link.blocklength),
           "a multiple of blocks (" + std::to_string(link.blocks) + "), such as " +
               (below > 0 ? std::to_string(below) + " or " : "") +
               std::to_string(below + link.blocks));
  }
  if (!link.pilots.empty()) {
    check_pilots(link.pilots);
  } else if (estimates_gain(link)) {
    refuse("pilots", "0",
           "at least 1, unless sync is 'perfect' or timing_std is set; for a code on the AWGN "
           "channel, "
           "see Link.awgn, or the flags --awgn and --code-rate");
  }
  if (link.data_symbols() < 1) {
    refuse("pilots", std::to_string(link.pilots.size()),
           "fewer than blocklength / blocks (" + std::to_string(link.blocklength / link.blocks) +
               "), to leave room for data");
  }
  check_count("pilot_positions", static_cast<int>(link.pilot_positions), 0,
              static_cast<int>(PilotPositions::spread));
  if (!link.pilot_places.empty())
    check_pilot_indices(link.pilot_places, length(link.pilots), link.blocklength / link.blocks);
  check_range("pilot_boost_db", link.pilot_boost_db, -limit::pilot_boost_db, limit::pilot_boost_db);
}

// A Gaussian timing error stands in for the whole synchronizer.
void check_timing_std(const Link& link, double timing_std) {
  check_range("timing_std", timing_std, 0, limit::timing_std);
  if (!has_delay(link))
    refuse("timing_std", show(timing_std), "unset unless sync is 'joint' or 'per_block'");
  if (link.max_frequency_offset > 0)
    refuse("max_frequency_offset", show(link.max_frequency_offset), "0 where timing_std is set");
  if (link.false_alarm)
    refuse("false_alarm", show(*link.false_alarm), "unset where timing_std is set");
}

}  // namespace

int delay_intervals(double max_delay, int upsampling) {
  // 0.28 * 25 is 7.000000000000001 in binary, and must give 7.
  return static_cast<int>(std::ceil(max_delay * upsampling * (1 - 1e-12)));
}

int window_size(const Link& link) { return window_size(length(link.pilots), receiver_of(link)); }

int window_size(int pilots, const Receiver& receiver) {
  const int symbols = pilot_span(pilots, receiver) + 1 + 2 * PulseShape(receiver).margin();
  return delay_intervals(receiver.max_delay, receiver.upsampling) + symbols * receiver.upsampling;
}

void check_window(int samples) {
  if (samples <= limit::window) return;
  refuse("the samples in a pilot window", std::to_string(samples),
         "at most " + std::to_string(limit::window) +
             ": lower upsampling, or bring the pilot_positions closer");
}

std::vector<Complex> unit_power(View<const Complex> symbols) {
  double largest = 0;  // Divided out first, so that no square underflows.
  for (const Complex x : symbols) largest = std::max(largest, std::abs(x));
  std::vector<Complex> scaled(symbols.begin(), symbols.end());
  double energy = 0;
  for (Complex& x : scaled) energy += std::norm(x /= largest);
  for (Complex& x : scaled) x /= std::sqrt(energy / length(scaled));
  return scaled;
}

std::vector<Complex> data_points(const Link& link) {
  return link.codebook == Codebook::gaussian ? std::vector<Complex>()
                                             : unit_power(link.constellation);
}

bool is_real(View<const Complex> symbols) {
  return std::all_of(symbols.begin(), symbols.end(), [](Complex x) { return x.imag() == 0; });
}

void check_sent_pilots(View<const Complex> pilots) {
  check_pilots(pilots);
  double largest = 0;
  for (const Complex pilot : pilots) largest = std::max(largest, std::abs(pilot));
  check_range("the largest of the pilots", largest, 1 / limit::magnitude, 2 * limit::magnitude);
}

void check_receiver(int pilots, const Receiver& receiver) {
  check_count("blocks", receiver.blocks, 1, limit::blocks);
  check_count("antennas", receiver.antennas, 1, limit::antennas);
  check_count("upsampling", receiver.upsampling, 1, limit::upsampling);
  check_range("max_delay", receiver.max_delay, 0, limit::max_delay);
  PulseShape(receiver).check(receiver.upsampling);
  check_range("max_frequency_offset", receiver.max_frequency_offset, 0, limit::frequency_offset);
  if (!receiver.pilot_places.empty())
    check_pilot_indices(receiver.pilot_places, pilots, limit::blocklength);
  const std::int64_t delays = delay_intervals(receiver.max_delay, receiver.upsampling);
  const std::int64_t correlations = (delays + 2 * std::int64_t{receiver.upsampling}) *
                                    receiver.antennas * (receiver.joint ? receiver.blocks : 1);
  if (correlations > limit::correlations) {
    refuse(
        std::string(receiver.joint ? "blocks * " : "") + "antennas * upsampling * (max_delay + 2)",
        std::to_string(correlations), "at most " + std::to_string(limit::correlations));
  }
}

Receiver receiver_of(const Link& link) {
  Receiver receiver = {link.blocks, link.upsampling, link.max_delay, link.sync == Sync::joint,
                       link.antennas};
  receiver.max_frequency_offset = link.estimate_frequency ? link.max_frequency_offset : 0;
  receiver.pulse = link.pulse;
  receiver.roll_off = link.roll_off;
  receiver.pilot_places = pilot_indices(link);
  return receiver;
}

Fading fading_of(const Link& link) {
  const double variance = 1 / (link.rician_k + 1);
  return {std::sqrt(1 - variance), variance};
}

double capacity_bits(const Link& link) {
  if (link.codebook == Codebook::gaussian) return infinity;
  return std::log2(length(link.constellation)) * link.data_symbols() * link.blocks;
}

std::string overload(const Link& link) {
  const double capacity = capacity_bits(link);
  if (link.bits < capacity) return "";
  return "the data symbols cannot carry " + std::to_string(link.bits) +
         (link.bits == 1 ? " bit" : " bits") + ", as they hold " +
         (link.bits == capacity ? "none to spare" : "only " + show(capacity, 7)) + ": send fewer " +
         (link.pilots.empty() ? "bits" : "bits or pilots") +
         ", or use a longer packet or a larger constellation";
}

}  // namespace detail

double Link::code_rate() const { return bits / detail::capacity_bits(*this); }

Link Link::awgn(int blocklength, int bits, std::vector<Complex> constellation) {
  Link link;
  link.blocklength = blocklength;
  link.blocks = 1;
  link.bits = bits;
  link.sync = Sync::perfect;
  link.constellation = std::move(constellation);
  link.rician_k = detail::infinity;
  validate(link);
  return link;
}

double snr_db_from_ebn0(const Link& link, double ebn0_db) {
  using namespace detail;
  validate(link);
  const double rate_db = 10 * std::log10(link.rate());
  check_range("ebn0_db", ebn0_db, -limit::snr_db - rate_db, limit::snr_db - rate_db);
  return ebn0_db + rate_db;
}

void validate(const Link& link) {
  using namespace detail;
  check_count("sync", static_cast<int>(link.sync), 0, static_cast<int>(Sync::perfect));
  check_count("slip", static_cast<int>(link.slip), 0, static_cast<int>(Slip::packet));
  check_blocks(link);
  check_layout(link);
  check_range("max_frequency_offset", link.max_frequency_offset, 0, limit::frequency_offset);
  Receiver receiver = receiver_of(link);
  if (!has_delay(link)) receiver.blocks = 1;  // Nothing joins them.
  check_receiver(length(link.pilots), receiver);
  if (estimates_delay(link)) GridSize(length(link.pilots), receiver).check();
  check_count("codebook", static_cast<int>(link.codebook), 0, static_cast<int>(Codebook::gaussian));
  check_constellation(link.constellation);
  check_range("rician_k", link.rician_k, 0, infinity);
  if (link.false_alarm)
    check_range("false_alarm", *link.false_alarm, limit::least_false_alarm, limit::false_alarm);
  if (link.timing_std) check_timing_std(link, *link.timing_std);
}

std::vector<Complex> pilot_sequence(const Link& link) {
  validate(link);
  return detail::unit_power(link.pilots);
}

}  // namespace syncbound
