// The simulation uses importance sampling, in two runs. A trial run draws all levels of the metric
// equally often, and shows which levels cause the false alarms. The main run draws those levels,
// until the standard error of the false-alarm rate is small.
#include "receiver/detector/false_alarms.hpp"

#include "receiver/detector/gamma.hpp"
#include "receiver/detector/maxima.hpp"
#include "receiver/detector/noise_maximum.hpp"
#include "support/check.hpp"

namespace syncbound::detail {
namespace {

constexpr int trial_run_draws = 600;

// These amounts of work are in multiply-adds, of which a second has about 3e9.
// The main run does at least the first amount, and at most the second.
constexpr double least_run_work = 6e7;
constexpr double max_run_work = 1.5e9;
// The search range is narrowed, if it can be, until one draw takes no more than this.
constexpr double max_draw_work = 1.5e5;
// A link is refused if its shortest main run would take more than this.
constexpr double refused_work = 5e10;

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
  const GridSize size(length(link.pilots), receiver);
  MetricLattice lattice(link.pilots, receiver, size);
  WindowSource source(link, 0);
  const double step = size.frequencies > 1 ? lattice.frequency(1) - lattice.frequency(0) : 0;
  CorrelationRange range;
  for (const int from : {0, size.frequencies - 1}) {
    const std::vector<Complex>& window = source.waveform(0, lattice.frequency(from), {});
    const double least = unrelated_share * total_energy(window);
    lattice.scan({window.data(), 0}, [&](int delay, int frequency, double metric) {
      if (metric < least) return;
      range.delay = std::max(range.delay, lattice.delay(delay + 1));
      range.frequency = std::max(range.frequency, (std::abs(frequency - from) + 1) * step);
    });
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
    // A wide range must stay wide, as a narrow one has other templates.
    const double least_halved =
        std::max(4 * related.frequency, has_wide_range(link) ? 2 * limit::narrow_offset : 0);
    while (too_costly() && link.max_frequency_offset > least_halved) {
      link.max_frequency_offset /= 2;
      link = with_sufficient_upsampling(std::move(link), false);
    }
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
    Maxima maxima(bins_.count(), groups_, rate_, *workers_);
    const auto draw = [this] { return next_draw(); };
    maximum_.set_importance(tuned_importance(maxima.solve_roughly(draw, trial_run_draws)));
    return maxima.solve_precisely(draw, {field_.work(), least_run_work, max_run_work}).level *
           bins_.width;
  }

 private:
  // Returns the number of hypotheses in the synchronizer's grid over the whole range.
  [[nodiscard]] double hypotheses() const {
    const GridSize whole(field_.grid.pilots, receiver_of(*link_));
    return static_cast<double>(whole.delays) * whole.frequencies;
  }

  Maxima::Sample next_draw() {
    const Link& part = field_.link;
    const NoiseDraw draw = maximum_.draw(random_);
    const double copies =
        copies_of(draw.fit.delay / part.max_delay, link_->max_delay, part.max_delay) *
        copies_of((draw.fit.frequency / part.max_frequency_offset + 1) / 2,
                  link_->max_frequency_offset, part.max_frequency_offset);
    return {bins_.of(draw.fit.metric), draw.weight, copies};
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
  [[nodiscard]] std::vector<double> tuned_importance(const Maxima::Solution& solution) const {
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
};

}  // namespace

double sampled_threshold(const Link& link, int windows, int groups, Workers& workers) {
  return FalseAlarms(link, windows, groups, workers).threshold();
}

}  // namespace syncbound::detail
