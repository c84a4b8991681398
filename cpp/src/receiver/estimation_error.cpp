#include <Eigen/Core>
#include <syncbound/estimation_error.hpp>

#include "model/layout.hpp"
#include "model/pulse.hpp"
#include "model/window.hpp"
#include "receiver/fisher_information.hpp"
#include "receiver/synchronizer/search_grid.hpp"
#include "support/batches.hpp"
#include "support/check.hpp"

namespace syncbound {
namespace {

using namespace detail;

// The bounds are smooth in both, and change little with the offset: these leave an error of 1e-6.
constexpr int fraction_nodes = 4096;
constexpr int offset_nodes = 32;

// E[1 / sum of |h|^2] over `terms` gains: the integral over t > 0 of E[exp(-t * sum)].
double mean_inverse_power(const Fading& fading, int terms) {
  if (fading.variance == 0) return 1.0 / terms;
  if (terms == 1) return infinity;
  constexpr double step = 0.2;  // in log t, where the trapezoid rule converges geometrically
  double sum = 0;
  for (int k = -250; k <= 250; ++k) {
    const double t = std::exp(k * step);
    const double spread = t * fading.variance;
    sum += t * std::exp(-terms * (std::log1p(spread) + t * square(fading.mean) / (1 + spread)));
  }
  return step * sum;
}

// The mean of the bounds on delay, offset and gain, by the midpoint rule.
void add_mean_bounds(const Link& link, double pilot_energy, EstimationError& result) {
  const Receiver receiver = receiver_of(link);
  const double samples = link.max_delay * link.upsampling;
  const int terms = link.antennas * (link.sync == Sync::joint ? link.blocks : 1);
  const int fractions = !PulseShape(link).band_limited() && samples > 0 ? fraction_nodes : 1;
  const int offsets = link.max_frequency_offset > 0 ? offset_nodes : 1;
  // Whole sample intervals have every fraction, and the last only some.
  const double whole = samples > 0 ? std::floor(samples) / samples : 0;
  Eigen::Array3d mean = Eigen::Array3d::Zero();
  for (int j = 0; j < offsets; ++j) {
    const InformationCurve curve(link.pilots, receiver,
                                 link.max_frequency_offset * ((2.0 * j + 1) / offsets - 1));
    for (const auto& [share, span] :
         {std::pair(whole, 1.0), std::pair(1 - whole, samples - std::floor(samples))}) {
      for (int k = 0; k < fractions && share > 0; ++k) {
        const UnitBounds unit(curve.at(span * (k + 0.5) / fractions), samples > 0,
                              receiver.max_frequency_offset > 0);
        mean += share *
                Eigen::Array3d(unit.delay, unit.frequency, unit.gain + unit.through_rest / terms);
      }
    }
  }
  mean /= pilot_energy * offsets * fractions;
  const double by_fading = mean_inverse_power(fading_of(link), terms);
  result.delay_crb = mean[0] > 0 ? mean[0] * by_fading : 0;
  result.frequency_crb = mean[1] > 0 ? mean[1] * by_fading : 0;
  result.gain_crb = mean[2];
}

class Trial {
 public:
  Trial(const Link& link, double snr_db)
      : source_(link, snr_db),
        synchronizer_(source_.pilots(), receiver_of(link)),
        gain_(std::size_t{1} * link.blocks * link.antennas),
        gain_estimate_(gain_.size()),
        delay_(link.blocks),
        delay_estimate_(link.blocks),
        frequency_(link.blocks),
        frequency_estimate_(link.blocks) {}

  [[nodiscard]] std::int64_t samples() const {
    return std::int64_t{source_.window()} * length(gain_);
  }

  // A packet's mean squared errors of delay and gain, its share of slipped blocks, and the offset's
  // error.
  Eigen::Array4d run(const Random& random) {
    samples_.resize(samples());
    source_.draw(random, samples_.data(), gain_.data(), delay_.data(), frequency_.data());
    synchronizer_(samples_, delay_estimate_, gain_estimate_, frequency_estimate_);
    Eigen::Array4d errors = Eigen::Array4d::Zero();
    for (int k = 0; k < length(delay_); ++k) {
      const double error = delay_estimate_[k] - delay_[k];
      errors += Eigen::Array4d(error * error, 0, std::abs(error) > 1 ? 1 : 0,
                               square(frequency_estimate_[k] - frequency_[k])) /
                length(delay_);
    }
    for (int k = 0; k < length(gain_); ++k) {
      errors[1] += std::norm(gain_estimate_[k] - gain_[k]) / length(gain_);
    }
    return errors;
  }

 private:
  WindowSource source_;
  Synchronizer synchronizer_;
  std::vector<Complex> samples_;
  std::vector<Complex> gain_;
  std::vector<Complex> gain_estimate_;
  std::vector<double> delay_;
  std::vector<double> delay_estimate_;
  std::vector<double> frequency_;
  std::vector<double> frequency_estimate_;
};

void simulate(const Link& link, double snr_db, const EstimationOptions& options, Workers& workers,
              EstimationError& result) {
  const Trial trial(link, snr_db);
  check_count("the samples in a packet's pilot windows", trial.samples(), 1, 1 << 24);
  // A packet cannot be cancelled halfway, so it has to be quick.
  check_count("blocks * antennas * pilots * upsampling * max_delay",
              length(link.pilots) * std::int64_t{link.blocks} * link.antennas *
                  delay_intervals(link.max_delay, link.upsampling),
              0, 1 << 28);
  const GridSize grid(length(link.pilots), receiver_of(link));
  check_count("the multiply-adds in a packet's searches",
              grid.work * (link.sync == Sync::joint ? 1 : link.blocks), 0, limit::search_work);
  constexpr std::int64_t round = 1 << 14;  // packets; it bounds the memory
  const Random random(options.seed);
  Eigen::Array4d sum = Eigen::Array4d::Zero();
  Eigen::Array4d squares = Eigen::Array4d::Zero();
  workers.expect(options.samples);
  for (std::int64_t first = 0; first < options.samples; first += round) {
    Eigen::Array4Xd errors(4, std::min(round, options.samples - first));
    for_each_item(workers, errors.cols(), trial.samples(), trial, [&](Trial& own, std::int64_t k) {
      errors.col(k) = own.run(random.split(first + k));
    });
    sum += errors.rowwise().sum();
    squares += errors.square().rowwise().sum();
  }
  const auto count = static_cast<double>(options.samples);
  const Eigen::Array4d mean = sum / count;
  const Eigen::Array4d error = ((squares / count - mean.square()).max(0.0) / (count - 1)).sqrt();
  result.delay_mse = mean[0];
  result.gain_mse = mean[1];
  result.slip_probability = mean[2];
  result.frequency_mse = mean[3];
  result.frequency_mse_std_error = error[3];
  result.delay_mse_std_error = error[0];
  result.gain_mse_std_error = error[1];
  const bool can_slip = delay_intervals(link.max_delay, 1) > 1;
  result.slip_probability_std_error = mean[2] == 0 && can_slip ? infinity : error[2];
}

}  // namespace

EstimationError estimation_error(const Link& link, double snr_db,
                                 const EstimationOptions& options) {
  validate(link);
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
    add_mean_bounds(link, pilot_energy, result);
    simulate(link, snr_db, options, workers, result);
  }
  return result;
}

}  // namespace syncbound
