// The mean squared errors of a link's synchronizer, by simulation, and the mean Cramér-Rao bounds
// on those errors, by numerical integration.
#include <Eigen/Core>
#include <syncbound/estimation_error.hpp>

#include "model/channel/block.hpp"
#include "model/grid_size.hpp"
#include "model/layout.hpp"
#include "model/link_checks.hpp"
#include "model/random_windows.hpp"
#include "receiver/fisher_information.hpp"
#include "support/batches.hpp"
#include "support/check.hpp"

namespace syncbound {
namespace {

using namespace detail;

// The bounds are smooth in the fractional delay and in the carrier frequency offset (CFO), and
// change little with the CFO. With this many nodes, the error of their mean is 1e-6.
constexpr int fraction_nodes = 4096;
constexpr int frequency_nodes = 32;

// Returns E[1 / P], where P is the total power of `terms` independent gains. That is the integral
// over t > 0 of E[exp(-t P)].
double mean_inverse_power(const Fading& fading, int terms) {
  if (fading.variance == 0) return 1.0 / terms;
  if (terms == 1) return infinity;
  // The step is in log t, where the trapezoid rule converges geometrically.
  constexpr double step = 0.2;
  constexpr int steps_per_side = 250;
  double sum = 0;
  for (int k = -steps_per_side; k <= steps_per_side; ++k) {
    const double t = std::exp(k * step);
    const double spread = t * fading.variance;
    sum += t * std::exp(-terms * (std::log1p(spread) + t * square(fading.mean) / (1 + spread)));
  }
  return step * sum;
}

// Averages the bounds over the fractional delay and the CFO by the midpoint rule, and then over the
// fading. `pilot_energy` is that of all the pilots of a block.
void set_mean_bounds(const Link& link, double pilot_energy, EstimationError& result) {
  const Receiver receiver = receiver_of(link);
  const double samples = link.max_delay * link.upsampling;
  const int windows = windows_per_group(receiver);
  const int fractions = !PulseShape(link).band_limited() && samples > 0 ? fraction_nodes : 1;
  const int frequencies = link.max_frequency_offset > 0 ? frequency_nodes : 1;
  // The whole sample intervals of the delay range have every fraction. The last interval has only
  // the fractions up to its own length.
  const double whole_share = samples > 0 ? std::floor(samples) / samples : 0;
  double delay = 0;
  double frequency = 0;
  double gain = 0;
  // Over a wide range, the bounds are quadratic in the CFO. Nodes with the right variance are
  // exact.
  const double stretch = has_wide_range(link) ? 1 / std::sqrt(1 - 1 / square(frequencies)) : 1;
  for (int j = 0; j < frequencies; ++j) {
    const InformationCurve curve(
        link.pilots, receiver,
        stretch * link.max_frequency_offset * ((2.0 * j + 1) / frequencies - 1));
    for (const auto& [share, span] :
         {std::pair(whole_share, 1.0), std::pair(1 - whole_share, samples - std::floor(samples))}) {
      for (int k = 0; k < fractions && share > 0; ++k) {
        const UnitBounds unit(curve.at(span * (k + 0.5) / fractions), samples > 0,
                              receiver.max_frequency_offset > 0);
        delay += share * unit.delay;
        frequency += share * unit.frequency;
        gain += share * (unit.gain + unit.gain_from_sync_errors / windows);
      }
    }
  }
  const double divisor = pilot_energy * frequencies * fractions;
  const double inverse_power = mean_inverse_power(fading_of(link), windows);
  // The bound on a known parameter stays 0, even where the mean inverse power is infinite.
  result.delay_crb = delay > 0 ? delay / divisor * inverse_power : 0;
  result.frequency_crb = frequency > 0 ? frequency / divisor * inverse_power : 0;
  result.gain_crb = gain / divisor;
}

// Draws packets and runs the synchronizer on them. Each thread needs its own copy.
class EstimationTrial {
 public:
  // The entries of a packet's errors: three mean squared errors, and the share of timing slips.
  enum Entry { delay, gain, slips, frequency };

  EstimationTrial(const Link& link, double snr_db)
      : windows_(link, snr_db),
        synchronizer_(windows_.pilots(), receiver_of(link)),
        gain_(std::size_t{1} * link.blocks * link.antennas),
        gain_estimate_(gain_.size()),
        delay_(link.blocks),
        delay_estimate_(link.blocks),
        frequency_(link.blocks),
        frequency_estimate_(link.blocks) {}

  [[nodiscard]] std::int64_t samples() const { return windows_.samples_per_packet(); }

  // Returns one packet's errors, averaged over its blocks and antennas.
  Eigen::Array4d run(const Random& random) {
    samples_.resize(samples());
    windows_.draw(random, samples_.data(), gain_.data(), delay_.data(), frequency_.data());
    synchronizer_(samples_, delay_estimate_, gain_estimate_, frequency_estimate_);
    Eigen::Array4d errors = Eigen::Array4d::Zero();
    const int blocks = length(delay_);
    for (int k = 0; k < blocks; ++k) {
      const double timing_error = delay_estimate_[k] - delay_[k];
      errors[delay] += square(timing_error) / blocks;
      errors[slips] += is_timing_slip(timing_error) ? 1.0 / blocks : 0;
      errors[frequency] += square(frequency_estimate_[k] - frequency_[k]) / blocks;
    }
    for (int k = 0; k < length(gain_); ++k)
      errors[gain] += std::norm(gain_estimate_[k] - gain_[k]) / length(gain_);
    return errors;
  }

 private:
  RandomWindows windows_;
  Synchronizer synchronizer_;
  std::vector<Complex> samples_;
  std::vector<Complex> gain_;
  std::vector<Complex> gain_estimate_;
  std::vector<double> delay_;
  std::vector<double> delay_estimate_;
  std::vector<double> frequency_;
  std::vector<double> frequency_estimate_;
};

// A packet cannot be cancelled halfway, so it has to be small and quick.
void check_packet_cost(const Link& link, std::int64_t samples) {
  check_count("the samples in a packet's pilot windows", samples, 1, limit::estimation_samples);
  check_count("blocks * antennas * pilots * upsampling * max_delay",
              length(link.pilots) * std::int64_t{link.blocks} * link.antennas *
                  delay_intervals(link.max_delay, link.upsampling),
              0, limit::estimation_work);
  const Receiver receiver = receiver_of(link);
  check_count("the multiply-adds in a packet's searches",
              GridSize(length(link.pilots), receiver).work * groups_per_packet(receiver), 0,
              limit::search_work);
}

void set_simulated_errors(const Link& link, double snr_db, const EstimationOptions& options,
                          Workers& workers, EstimationError& result) {
  using Trial = EstimationTrial;
  const Trial trial(link, snr_db);
  check_packet_cost(link, trial.samples());
  // Each packet's errors are stored, so that their sum does not depend on the threads. Working in
  // rounds bounds the memory that this takes.
  constexpr std::int64_t packets_per_round = 1 << 14;
  const Random random(options.seed);
  Eigen::Array4d sum = Eigen::Array4d::Zero();
  Eigen::Array4d squares = Eigen::Array4d::Zero();
  workers.expect(options.samples);
  for (std::int64_t first = 0; first < options.samples; first += packets_per_round) {
    Eigen::Array4Xd errors(4, std::min(packets_per_round, options.samples - first));
    for_each_item(workers, errors.cols(), trial.samples(), trial, [&](Trial& own, std::int64_t k) {
      errors.col(k) = own.run(random.split(first + k));
    });
    sum += errors.rowwise().sum();
    squares += errors.square().rowwise().sum();
  }
  const auto count = static_cast<double>(options.samples);
  const Eigen::Array4d mean = sum / count;
  const Eigen::Array4d error = ((squares / count - mean.square()).max(0.0) / (count - 1)).sqrt();
  result.delay_mse = mean[Trial::delay];
  result.delay_mse_std_error = error[Trial::delay];
  result.gain_mse = mean[Trial::gain];
  result.gain_mse_std_error = error[Trial::gain];
  result.frequency_mse = mean[Trial::frequency];
  result.frequency_mse_std_error = error[Trial::frequency];
  result.slip_probability = mean[Trial::slips];
  const bool can_slip = delay_intervals(link.max_delay, 1) > 1;
  result.slip_probability_std_error =
      result.slip_probability == 0 && can_slip ? infinity : error[Trial::slips];
}

}  // namespace

EstimationError estimation_error(const Link& link, double snr_db,
                                 const EstimationOptions& options) {
  validate(link);
  check_still(
      link,
      "for estimation_error, whose estimator and Cramer-Rao bounds have one gain for a block");
  check_snr(snr_db);
  check_count("samples", options.samples, 2, limit::samples);
  Workers workers(options);
  const double pilot_energy = from_db(snr_db) * detail::pilot_energy(link) * length(link.pilots);
  EstimationError result;
  if (link.timing_std) {
    result.delay_mse = square(*link.timing_std);
    result.slip_probability = *link.timing_std > 0 ? 2 * gaussian_tail(1 / *link.timing_std) : 0;
  } else if (link.sync == Sync::known_delay) {
    result.gain_mse = result.gain_crb = 1 / pilot_energy;
  } else if (link.sync != Sync::perfect) {
    set_mean_bounds(link, pilot_energy, result);
    set_simulated_errors(has_wide_range(link) ? with_sufficient_upsampling(link, false) : link,
                         snr_db, options, workers, result);
  }
  return result;
}

}  // namespace syncbound
