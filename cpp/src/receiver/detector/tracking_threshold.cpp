// Where the synchronizer searches, the distribution of its maximum is found by importance sampling.
//
// A draw adds a random signal to the noise, at a random point i of a lattice of delays and
// hypotheses. The signal's distribution tilts the noise by about exp(t * the metric at i), for a t
// from a ladder. Every outcome is shared out among plain noise and the tilts at the lattice points
// around its own maximum, in proportion to their densities, and a draw's weight is its share over
// its density. The shares add up to 1, so the result is unbiased without a scan of the lattice.
#include "receiver/detector/tracking_threshold.hpp"

#include <algorithm>
#include <numeric>

#include "model/layout.hpp"
#include "model/window.hpp"
#include "receiver/detector/maxima.hpp"
#include "receiver/detector/weighted_gamma.hpp"
#include "receiver/synchronizer/pilot_sampler.hpp"
#include "receiver/synchronizer/tracking_search.hpp"
#include "support/check.hpp"
#include "support/random.hpp"

namespace syncbound::detail {
namespace {

constexpr double plain_draw_share = 0.2;
// Neighbouring tilts are about this many standard deviations of the metric apart.
constexpr double tilt_ladder_step = 1;
// A mode with a smaller weight is not worth tilting.
constexpr double least_tilted_weight = 1e-3;

// The lattice has this many hypotheses in each cell of the search's grid, along each axis. An
// outcome is shared among those that are at least this many steps from its maximum.
constexpr int lattice_points_per_cell = 2;
constexpr int least_lattice_reach = 2;

// These are in modelled nanoseconds.
constexpr double cost_per_drawn_sample = 12;
constexpr double least_threshold_cost = 5e7;
constexpr double most_threshold_cost = 1e9;
constexpr double refused_threshold_cost = 2e10;

// Returns a link whose only block has the windows of one of the link's synchronization groups.
Link group_in_noise(Link link) {
  link = with_sufficient_upsampling(link, false);
  link.data_interference = false;
  link.pilot_boost_db = 0;
  return link;
}

WeightedGamma metric_distribution(const Eigenmodes& modes, int windows) {
  return {modes.values.head((modes.values.array() > 0).count()), 1.0 * windows};
}

class TiltedNoise {
 public:
  // The tilts reach the level that one hypothesis exceeds with the probability `rarest`.
  TiltedNoise(const Link& link, double rarest)
      : search_(link),
        modes_(search_.metric().modes()),
        windows_(windows_per_group(receiver_of(link))),
        distribution_(metric_distribution(modes_, windows_)),
        tilted_modes_(static_cast<int>((modes_.values.array() > least_tilted_weight).count())),
        pilots_(unit_power(link.pilots)),
        indices_(pilot_indices(link)),
        source_(link, 0),
        sampler_(link),
        gains_(1, block_length(link)),
        lattice_{points_along(search_.range().frequency, search_.cells().frequency),
                 points_along(search_.range().drift, search_.cells().drift)},
        samples_(padded(windows_ * source_.window())) {
    const double level = distribution_.quantile(rarest / hypotheses());
    for (double gap = distribution_.pole();
         tilts_.empty() || distribution_.cumulant(1, tilts_.back().tilt) < level;) {
      const double deviation = std::sqrt(distribution_.cumulant(2, distribution_.pole() - gap));
      gap *= std::exp(-tilt_ladder_step / (gap * deviation));
      const double tilt = distribution_.pole() - gap;
      // The higher tilts cause most false alarms, so they get more of the draws.
      tilts_.push_back({tilt, distribution_.log_mgf(tilt), length(tilts_) + 1.0});
    }
    const double total = length(tilts_) * (length(tilts_) + 1) / 2.0;
    for (Tilt& tilt : tilts_) tilt.share *= (1 - plain_draw_share) / total;
  }

  [[nodiscard]] const WeightedGamma& distribution() const { return distribution_; }
  [[nodiscard]] double hypotheses() const { return search_.delays() * lattice_.parts(); }
  [[nodiscard]] double cost() const {
    return 2 * search_.cost() + cost_per_drawn_sample * length(samples_) +
           2.0 * windows_ * tilted_modes_ * length(pilots_);
  }

  // Returns the maximum of one draw, and its importance weight.
  std::pair<double, double> draw(Random& random) {
    RandomLanes lanes = random.lanes();
    kernels<NoiseKernels>().complex_normals(lanes, as_pairs(samples_.data()), samples_.size());
    const Tilt* tilt = nullptr;
    double uniform = random.uniform();
    for (const Tilt& candidate : tilts_) {
      if (uniform >= 0 && uniform < candidate.share) tilt = &candidate;
      uniform -= candidate.share;
    }
    const int delay = random.below(search_.delays());
    const int column = random.below(lattice_.frequency);
    const Point point = {delay, column, random.below(lattice_.drift)};
    const double log_ratio = tilt != nullptr ? add_signal(point, tilt->tilt, random) : 0;

    const TrackingFit fit = search_.estimate({samples_.data(), source_.window()});
    const double tuning = source_.mixer() ? fit.hypothesis.frequency : 0;
    if (source_.mixer()) search_.load({samples_.data(), source_.window()}, tuning);
    const auto [log_density, own_metric] = density_around(fit, tuning, point);
    if (tilt == nullptr) return {fit.metric, std::exp(-log_density)};
    if (!own_metric) return {fit.metric, 0};
    return {fit.metric,
            std::exp(log_ratio + tilt->tilt * *own_metric - tilt->log_mgf - log_density)};
  }

 private:
  struct Tilt {
    double tilt;
    double log_mgf;
    double share;
  };
  struct Point {
    int delay;
    int column;  // of the CFO
    int row;     // of the drift
  };

  static int points_along(double range, int cells) {
    return range > 0 ? lattice_points_per_cell * cells : 1;
  }

  // Adds a signal to every window, and returns the log of the outcome's density over the draw's.
  // The signal's weights are auxiliary variables, which are given their posterior in the outcome.
  double add_signal(const Point& point, double tilt, Random& random) {
    const double delay = point.delay * search_.delay_step();
    const FrequencyAndDrift hypothesis =
        midpoint(search_.range(), lattice_, point.column, point.row);
    sampler_.set_delay(delay);
    const double norm = std::sqrt(sampler_.energy());
    const int pilots = length(pilots_);
    Eigen::ArrayXcd phases(pilots);
    const std::optional<WindowMixer>& mixer = source_.mixer();
    for (int k = 0; k < pilots; ++k) {
      const double cycles =
          indices_[k] * ((mixer ? 0 : hypothesis.frequency) + indices_[k] * hypothesis.drift / 2);
      phases[k] = std::polar(1.0, 2 * pi * cycles + std::arg(pilots_[k]));
    }
    const auto shapes = modes_.vectors.leftCols(tilted_modes_);
    const Eigen::ArrayXd shrinks = tilt * modes_.values.head(tilted_modes_).array();
    const Eigen::ArrayXd deviations = (shrinks / (1 - shrinks)).sqrt();

    double log_ratio = -windows_ * (1 - shrinks).log().sum();
    Eigen::ArrayXcd weights(tilted_modes_);
    Eigen::ArrayXcd symbols(pilots);
    for (int window = 0; window < windows_; ++window) {
      for (int mode = 0; mode < tilted_modes_; ++mode) {
        const double re = random.normal();
        const Complex normal = Complex(re, random.normal()) / std::sqrt(2.0);
        weights[mode] = deviations[mode] * normal;
        log_ratio += std::norm(normal);
      }
      symbols = shapes.lazyProduct(weights.matrix()).array() * phases / norm;
      for (int k = 0; k < pilots; ++k)
        gains_.set(0, indices_[k], narrow(pilots_[k] != 0.0 ? symbols[k] / pilots_[k] : 0));
      const std::vector<Complex>& signal = source_.waveform(delay, gains_, 0, nullptr);
      Complex* samples = &samples_[std::size_t{1} * window * source_.window()];
      for (int i = 0; i < source_.window(); ++i) {
        log_ratio += std::norm(samples[i]) - std::norm(samples[i] + signal[i]);
        samples[i] += signal[i];
      }
      sampler_.sample(samples, symbols.data());
      symbols *= norm * phases.conjugate();
      weights -= shrinks * shapes.transpose().lazyProduct(symbols.matrix()).array();
      log_ratio -= (weights.abs2() / shrinks).sum();
      // A wide CFO shifts the noise too, which does not change its distribution.
      if (mixer) mixer->shift(samples, hypothesis.frequency, delay, samples);
    }
    return log_ratio;
  }

  // Lists the lattice's hypotheses around a maximum. Frequency sidelobes take the maximum far from
  // an added signal, so the CFOs reach as far as the search's own cost allows, and as the
  // matched filter's tuning serves.
  void list_hypotheses_around(FrequencyAndDrift top, double tuning) {
    const FrequencyAndDrift range = search_.range();
    const auto nearest = [](double value, double half_range, int points) {
      return points == 1 ? 0 : static_cast<int>(std::floor((value / half_range + 1) / 2 * points));
    };
    const int rows = std::min(2 * least_lattice_reach + 1, lattice_.drift);
    const double served = std::min(limit::narrow_offset / range.frequency, 1.0);
    const int reach =
        std::max(least_lattice_reach, static_cast<int>(served * search_.cells().parts()) / rows);
    const int own_row = nearest(top.drift, range.drift, lattice_.drift);
    points_.clear();
    hypotheses_.clear();
    for (int row = std::max(own_row - least_lattice_reach, 0);
         row <= std::min(own_row + least_lattice_reach, lattice_.drift - 1); ++row) {
      const double change = midpoint(range, lattice_, 0, row).drift - top.drift;
      const int middle =
          nearest(top.frequency + search_.shear() * change, range.frequency, lattice_.frequency);
      for (int column = std::max(middle - reach, 0);
           column <= std::min(middle + reach, lattice_.frequency - 1); ++column) {
        const FrequencyAndDrift hypothesis = midpoint(range, lattice_, column, row);
        points_.push_back({0, column, row});
        hypotheses_.push_back(narrow({hypothesis.frequency - tuning, hypothesis.drift}));
      }
    }
  }

  // Returns the log of the summed densities, over that of noise, and the metric at `own` if that
  // point is among them.
  std::pair<double, std::optional<double>> density_around(const TrackingFit& fit, double tuning,
                                                          const Point& own) {
    // A point that is this many nats below the maximum adds nothing to the sum.
    constexpr double negligible_nats = 12;
    list_hypotheses_around(fit.hypothesis, tuning);
    metrics_.resize(hypotheses_.size() * batch_size);
    const int first =
        search_.evaluate_near(static_cast<int>(std::lround(fit.delay / search_.delay_step())),
                              hypotheses_, metrics_.data());
    const double least_metric = fit.metric - negligible_nats / tilts_.back().tilt;
    double sum = 0;
    std::optional<double> own_metric;
    for (int k = 0; k < length(points_); ++k) {
      for (int delay = std::max(first, 0); delay < std::min(first + batch_size, search_.delays());
           ++delay) {
        const double metric = metrics_[k * batch_size + delay - first];
        if (metric < least_metric) continue;
        for (const Tilt& tilt : tilts_)
          sum += tilt.share * std::exp(tilt.tilt * metric - tilt.log_mgf);
        if (delay == own.delay && points_[k].column == own.column && points_[k].row == own.row)
          own_metric = metric;
      }
    }
    return {std::log(plain_draw_share + sum / hypotheses()), own_metric};
  }

  TrackingSearch search_;
  Eigenmodes modes_;
  int windows_;
  WeightedGamma distribution_;
  int tilted_modes_;
  std::vector<Complex> pilots_;
  std::vector<int> indices_;
  WindowSource source_;
  PilotSampler sampler_;
  ComplexRows gains_;
  Division lattice_;
  std::vector<Tilt> tilts_;

  std::vector<Complex> samples_;
  std::vector<Point> points_;
  std::vector<Pair<float>> hypotheses_;
  std::vector<float> metrics_;
};

}  // namespace

double tracking_threshold(const Link& link, Workers& workers) {
  const double rate = link.false_alarm.value_or(1);
  const bool has_range =
      link.max_delay > 0 || has_wide_range(link) ||
      (length(link.pilots) > 1 && (receiver_of(link).max_frequency_offset > 0 || has_drift(link)));
  if (!has_delay(link) || !has_range)
    return metric_distribution(TrackingMetric(link).modes(), link.blocks * link.antennas)
        .quantile(rate);

  // Several groups share the excess that causes a false alarm, so each group's peak is lower.
  const int groups = groups_per_packet(receiver_of(link));
  TiltedNoise noise(group_in_noise(link), std::pow(rate, 1 / std::sqrt(groups)));
  if (noise.cost() * least_main_run_draws > refused_threshold_cost) {
    refuse("the time for setting a threshold for false_alarm",
           "about " + show(noise.cost() * least_main_run_draws / 1e9, 2) + " s",
           "at most " + show(refused_threshold_cost / 1e9) +
               " s: use fewer pilots or antennas, or a smaller max_delay, max_frequency_offset or "
               "max_frequency_drift");
  }
  // Between the samples of a rectangle, adjacent pilots share noise, which can double the metric.
  const double width = std::sqrt(noise.distribution().cumulant(2, 0)) / bins_per_deviation;
  const double highest =
      2 * noise.distribution().quantile(neglected_share * rate / groups / noise.hypotheses());
  const int bins = static_cast<int>(highest / width) + 1;
  Random random(0);
  const auto draw = [&] {
    const auto [metric, weight] = noise.draw(random);
    return Maxima::Sample{static_cast<int>(std::min(metric / width + 0.5, bins - 1.0)), weight, 1};
  };
  const RunBudget budget = {noise.cost(), least_threshold_cost, most_threshold_cost};
  return width * Maxima(bins, groups, rate, workers).solve_precisely(draw, budget).level;
}

}  // namespace syncbound::detail
