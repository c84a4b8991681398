// The simulation uses importance sampling, in two runs. A trial run draws all levels of the metric
// equally often, and shows which levels cause the false alarms. The main run draws those levels,
// until the standard error of the false-alarm rate is small.
#include "receiver/detector/false_alarms.hpp"

#include <numeric>

#include "receiver/detector/gamma.hpp"
#include "receiver/detector/histogram.hpp"
#include "receiver/detector/noise_maximum.hpp"
#include "support/check.hpp"

namespace syncbound::detail {
namespace {

// The relative standard error of the rate at which the main run stops. It is a fifth of the
// accuracy that is promised.
constexpr double rate_tolerance = 0.02;
constexpr int trial_run_draws = 600;
constexpr int least_main_run_draws = 2400;
constexpr int rate_error_batches = 16;

// These amounts of work are in multiply-adds, of which a second has about 3e9.
// The main run does at least this much, which nobody notices and which makes a cheap link precise.
constexpr double least_run_work = 6e7;
// The main run stops here, even if it has not met the tolerance.
constexpr double max_run_work = 1.5e9;
// The search range is narrowed, if it can be, until one draw takes no more than this.
constexpr double max_draw_work = 1.5e5;
// A link is refused if its shortest main run would take more than this.
constexpr double refused_work = 5e10;

// A tail of a distribution is cut off if it holds less than this share of the false-alarm rate.
constexpr double neglected_share = 1e-4;
// A first guess at the threshold assumes this many independent hypotheses in a search.
constexpr double typical_hypotheses = 100;
// The main run injects no peaks below the level that this share of a group's maxima exceed anyway.
constexpr double ordinary_share = 0.9;

// Two templates that share less of their energy than this seldom exceed a threshold together.
constexpr double unrelated_share = 0.25;

// Returns the sharpness, as NoiseField defines it, of a peak that is exceeded with this
// probability.
double sharpness_of(int windows, double probability) {
  const double level = gamma_quantile(windows, probability / typical_hypotheses);
  return square(level - windows + 1) / level;
}

struct CorrelationRange {
  double delay = 0;
  double frequency = 0;
};

// Returns the largest differences in delay and in frequency offset at which two templates are still
// correlated. It scans the noiseless window at each end of the frequency range.
CorrelationRange correlation_range(const Link& link) {
  const Receiver receiver = receiver_of(link);
  SearchGrid grid(link.pilots, receiver, GridSize(length(link.pilots), receiver));
  FilterBank bank(grid, receiver, PulseShape(link).margin());
  WindowSource source(link, 0);
  const int last = grid.size().frequencies - 1;
  CorrelationRange range;
  for (const int from : {0, last}) {
    std::vector<Complex> samples = source.waveform(0, grid.frequency(from), {});
    samples.emplace_back();  // The rectangle's filter reads one sample past the window.
    bank.scan({samples.data(), 0}, grid);
    for (int index = 0; index <= last; ++index) {
      for (int delay = 0; delay < grid.size().delays; ++delay) {
        if (grid.metric(delay, index) < unrelated_share * grid.metric(0, from)) continue;
        range.delay = std::max(range.delay, (delay + 1) * grid.delay_step());
        range.frequency =
            std::max(range.frequency, (std::abs(index - from) + 1) * grid.frequency_step());
      }
    }
  }
  return range;
}

// The metric in noise is a stationary random field, so only a part of a wide search range is
// simulated. That part stays at least four correlation ranges wide. Its middle half is then
// unaffected by its ends, and stands for the rest of the range.
NoiseField affordable_field(Link link, int windows, double sharpness) {
  const auto too_costly = [&] {
    return NoiseField(link, windows, sharpness).work() > max_draw_work;
  };
  if (too_costly()) {
    const CorrelationRange related = correlation_range(link);
    while (too_costly() && link.max_delay / 2 >= 4 * related.delay)
      link.max_delay = std::ceil(link.max_delay / 2);
    while (too_costly() && link.max_frequency_offset > 4 * related.frequency)
      link.max_frequency_offset /= 2;
  }
  NoiseField field(link, windows, sharpness);
  if (field.work() * least_main_run_draws > refused_work) {
    refuse("the work of setting a threshold for false_alarm",
           show(field.work() * least_main_run_draws, 2) + " multiply-adds",
           "at most " + show(refused_work) +
               ": use fewer pilots, antennas or samples per symbol, or a smaller "
               "max_frequency_offset");
  }
  return field;
}

// Returns how many maxima of the whole range one simulated maximum stands for, along one axis.
// `position` runs from 0 to 1 over the simulated range.
double copies_of(double position, double whole, double simulated) {
  return simulated < whole && std::abs(position - 0.5) < 0.25 ? 2 * whole / simulated - 1 : 1;
}

// Draws maxima of one synchronization group's metric, and solves for the threshold on their sum.
class FalseAlarms {
 public:
  FalseAlarms(const Link& link, int windows, int groups, Workers& workers)
      : link_(&link),
        workers_(&workers),
        groups_(groups),
        rate_(*link.false_alarm),
        // Several groups share the excess that causes a false alarm, so each group's peak is lower.
        field_(affordable_field(link, windows,
                                sharpness_of(windows, std::pow(rate_, 1 / std::sqrt(groups))))),
        bins_(windows, neglected_share * rate_ / groups / hypotheses()),
        maximum_(field_, bins_) {}

  double threshold() {
    maximum_.set_importance(even_importance());
    draw_until(trial_run_draws);
    maximum_.set_importance(tuned_importance(solve()));
    draws_.clear();
    const double affordable = std::max<double>(max_run_work / field_.work(), least_main_run_draws);
    for (double wanted = std::max<double>(least_run_work / field_.work(), least_main_run_draws);;) {
      draw_until(static_cast<int>(std::ceil(wanted)));
      const Solution solution = solve();
      const double variance_ratio = square(standard_error(solution) / rate_tolerance);
      if (variance_ratio <= 1 || wanted >= affordable) return solution.level * bins_.width;
      // A few more draws than predicted make it likely that the next round is the last.
      wanted = std::min(wanted * (variance_ratio + 0.25), affordable);
    }
  }

 private:
  struct Sample {
    int bin;        // of the maximum
    double weight;  // the importance weight
    double copies;  // the maxima of the whole range that it stands for
  };

  struct Solution {
    Histogram maximum;  // the distribution of one group's maximum
    double level;       // the threshold, in bins
    // The probability of a false alarm, given the bin of one group's maximum.
    std::vector<double> alarm_given_bin;
  };

  // Returns the number of hypotheses in the synchronizer's grid over the whole range.
  [[nodiscard]] double hypotheses() const {
    const GridSize whole(field_.grid.pilots, receiver_of(*link_));
    return static_cast<double>(whole.delays) * whole.frequencies;
  }

  void draw_until(int count) {
    const Link& part = field_.link;
    while (length(draws_) < count) {
      workers_->poll();
      const NoiseDraw draw = maximum_.draw(random_);
      const double copies =
          copies_of(draw.fit.delay / part.max_delay, link_->max_delay, part.max_delay) *
          copies_of((draw.fit.frequency / part.max_frequency_offset + 1) / 2,
                    link_->max_frequency_offset, part.max_frequency_offset);
      draws_.push_back({bins_.of(draw.fit.metric), draw.weight, copies});
    }
  }

  // Returns the distribution of one group's maximum over the whole range. The weights are regressed
  // on their known mean (Hesterberg), so that they add up to 1. A sum over many groups would
  // magnify any excess.
  [[nodiscard]] Histogram distribution_of(View<const Sample> draws) const {
    double mean = 0;
    double variance = 0;
    for (const Sample& draw : draws) mean += draw.weight / length(draws);
    for (const Sample& draw : draws) variance += square(draw.weight - mean) / length(draws);
    std::vector<double> simulated(bins_.count());
    std::vector<double> copied(bins_.count());
    for (const Sample& draw : draws) {
      const double mass = draw.weight *
                          std::max(1 + (1 - mean) * (draw.weight - mean) / variance, 0.0) /
                          length(draws);
      simulated[draw.bin] += mass;
      copied[draw.bin] += mass * draw.copies;
    }
    // The whole range acts as several independent copies of the simulated part, so the probability
    // of staying below a level is the part's own, raised to the mean number of copies.
    Histogram distribution = {0, std::vector<double>(bins_.count())};
    double in_part = 0;
    double in_copies = 0;
    double before = 0;
    for (int bin = bins_.count() - 1; bin >= 0; --bin) {
      if (simulated[bin] == 0) continue;
      in_part += simulated[bin];
      in_copies += copied[bin];
      const double tail = -std::expm1(std::log1p(-std::min(in_part, 1.0)) * in_copies / in_part);
      distribution.mass[bin] = std::max(tail - before, 0.0);
      before = std::max(tail, before);
    }
    return distribution;
  }

  [[nodiscard]] Solution solve() const {
    const double negligible = neglected_share * rate_ / groups_;
    const Histogram maximum = distribution_of(draws_);
    workers_->poll();
    const Histogram others = maximum.sum_of(groups_ - 1, negligible);
    const double level = others.plus(maximum, negligible).quantile(rate_);
    return {maximum, level, others.tails_below(level, bins_.count())};
  }

  // Returns the relative standard error of the false-alarm rate, from batches of the draws.
  [[nodiscard]] double standard_error(const Solution& solution) const {
    const std::size_t batch_draws = draws_.size() / rate_error_batches;
    double squares = 0;
    for (int batch = 0; batch < rate_error_batches; ++batch) {
      const std::vector<double> mass =
          distribution_of({&draws_[batch * batch_draws], batch_draws}).mass;
      const double rate =
          std::inner_product(mass.begin(), mass.end(), solution.alarm_given_bin.begin(), 0.0);
      squares += square(rate / rate_ - 1);
    }
    return groups_ * std::sqrt(squares / (rate_error_batches * (rate_error_batches - 1)));
  }

  // With this importance function, all levels above the mean are drawn equally often.
  [[nodiscard]] std::vector<double> even_importance() const {
    std::vector<double> importance(bins_.count());
    for (int bin = bins_.of(field_.windows); bin < bins_.count(); ++bin)
      importance[bin] = 1 / bins_.mass(bin);
    return importance;
  }

  // With this importance function, a level is drawn in proportion to its share of the false alarms.
  // The grid sees a peak a little lower than it is, so towards lower levels the injected peaks thin
  // out no faster than the noise's own peaks become more common.
  [[nodiscard]] std::vector<double> tuned_importance(const Solution& solution) const {
    const int lowest = bins_.of(field_.windows);
    const auto ordinary = static_cast<int>(std::lround(solution.maximum.quantile(ordinary_share)));
    std::vector<double> importance(bins_.count());
    for (int bin = bins_.count() - 1; bin >= lowest; --bin) {
      importance[bin] =
          std::max(solution.alarm_given_bin[bin] - solution.alarm_given_bin[ordinary], 0.0);
      if (bin + 1 < bins_.count()) {
        importance[bin] = std::max(
            importance[bin], importance[bin + 1] * square(bins_.mass(bin + 1) / bins_.mass(bin)));
      }
    }
    return importance;
  }

  const Link* link_;
  Workers* workers_;
  int groups_;
  double rate_;
  NoiseField field_;
  MetricBins bins_;
  NoiseMaximum maximum_;
  Random random_{0};
  std::vector<Sample> draws_;
};

}  // namespace

double sampled_threshold(const Link& link, int windows, int groups, Workers& workers) {
  return FalseAlarms(link, windows, groups, workers).threshold();
}

}  // namespace syncbound::detail
