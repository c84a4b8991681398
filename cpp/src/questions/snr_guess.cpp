#include "questions/snr_guess.hpp"

#include <algorithm>

#include "model/link.hpp"
#include "support/check.hpp"

namespace syncbound::detail {
namespace {

constexpr double nats_per_db = 0.23025850929940457;  // ln(10) / 10

// The guess is the SNR at which a capacity-achieving code meets the target, plus these losses for a
// short code and for channel estimation.
constexpr double code_loss_db = 3;
constexpr double estimation_loss_db = 2;

// The formulas hold only up to these values.
constexpr double most_diversity_order = 200;
constexpr double most_nats_per_symbol = 4;

constexpr double first_snr_step_db = 7;

// Returns the log of the fade margin. With diversity order n, the power is below x times its mean
// with a probability of about (n x)^n / n!. That overestimates the margin at high orders.
double log_fade_margin(double diversity, double target) {
  constexpr double high_order = 8;
  constexpr double high_order_correction = 0.7;
  const double order = std::min(diversity, most_diversity_order);
  const double log_factorial =  // by Stirling's formula
      (order + 0.5) * std::log(order) - order + 0.92 + 1 / (12 * order);
  const double correction = order > high_order ? high_order_correction : 0;
  return std::max(std::log(order) - (log_factorial + std::log(target)) / order - correction, 0.0);
}

}  // namespace

CrossingSearch first_snr_guess(const Link& link, double target) {
  // Each Doppler cycle of a block adds about two independent fades, and each cycle of the delay
  // spread across the band about six.
  const double fades_per_block =
      (1 + (has_doppler(link) ? 2 * link.doppler * block_duration(link) : 0)) *
      (1 + (has_delay_spread(link) ? 6 * link.delay_spread * subcarrier_count(link) : 0));
  const double diversity = link.blocks * link.antennas * (fades_per_block + link.rician_k / 2);
  const double rate =
      std::min(link.bits * ln2 / (link.data_symbols() * link.blocks), most_nats_per_symbol);
  const double log_shannon_snr = std::log(std::expm1(rate) / link.antennas);
  const double snr_db = (log_shannon_snr + log_fade_margin(diversity, target)) / nats_per_db +
                        code_loss_db + (estimates_gain(link) ? estimation_loss_db : 0);
  // The bound falls as a power of the SNR. The exponent is a little below the diversity order, and
  // with little or no fading it depends on the target instead.
  const double exponent = std::min(0.85 * diversity + 0.15, -1.5 * std::log(target));
  return {std::clamp(snr_db, -limit::snr_db, limit::snr_db),
          nats_per_db * exponent,
          -limit::snr_db,
          limit::snr_db,
          first_snr_step_db,
          snr_resolution_db,
          floor_from_db};
}

}  // namespace syncbound::detail
