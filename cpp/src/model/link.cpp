#include "model/link.hpp"

#include <cmath>
#include <utility>

#include "model/layout.hpp"
#include "support/check.hpp"
#include "support/numeric.hpp"

namespace syncbound {
namespace detail {

int delay_intervals(double max_delay, int upsampling) {
  // The small factor absorbs rounding: 0.28 * 25 is 7.000000000000001 in binary, and must give 7.
  return static_cast<int>(std::ceil(max_delay * upsampling * (1 - 1e-12)));
}

int window_size(const Link& link) { return window_size(length(link.pilots), receiver_of(link)); }

int window_size(int pilots, const Receiver& receiver) {
  const int symbols = pilot_span(pilots, receiver) + 1 + 2 * PulseShape(receiver).margin();
  return delay_intervals(receiver.max_delay, receiver.upsampling) + symbols * receiver.upsampling;
}

int least_upsampling(const Receiver& receiver) {
  const double shifts = has_wide_range(receiver) ? 2 * receiver.max_frequency_offset : 0;
  return delay_intervals(shifts + 2 * PulseShape(receiver).bandwidth(), 1);
}

std::vector<Complex> transmitted_pilots(const Link& link, double snr_db) {
  std::vector<Complex> pilots = unit_power(link.pilots);
  const double amplitude = std::sqrt(from_db(snr_db) * pilot_energy(link));
  for (Complex& pilot : pilots) pilot *= amplitude;
  return pilots;
}

std::vector<Complex> data_points(const Link& link) {
  return link.codebook == Codebook::gaussian ? std::vector<Complex>()
                                             : unit_power(link.constellation);
}

Receiver receiver_of(const Link& link) {
  Receiver receiver;
  receiver.blocks = link.blocks;
  receiver.upsampling = link.upsampling;
  receiver.max_delay = link.max_delay;
  receiver.joint = link.sync == Sync::joint;
  receiver.antennas = link.antennas;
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

std::string payload_warning(const Link& link) {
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

std::vector<Complex> pilot_sequence(const Link& link) {
  validate(link);
  return detail::unit_power(link.pilots);
}

}  // namespace syncbound
