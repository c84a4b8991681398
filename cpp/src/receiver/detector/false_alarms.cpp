// A first run draws every level alike, and shows which of them false alarms come from. The main run
// draws those, until the rate's standard error is small.
#include "receiver/detector/false_alarms.hpp"

#include <numeric>

#include "model/pulse.hpp"
#include "receiver/detector/gamma.hpp"
#include "receiver/detector/histogram.hpp"
#include "receiver/detector/noise_maximum.hpp"
#include "support/check.hpp"

namespace syncbound::detail {
namespace {

constexpr double rate_tolerance = 0.02;  // The standard error: a fifth of what is promised.
constexpr int first_run_draws = 600;
constexpr int least_draws = 2400;
constexpr int error_batches = 16;

// In multiply-adds, of which a second has about 3e9.
constexpr double least_run_work = 6e7;  // So much is not felt, and makes a cheap link more precise.
constexpr double run_work = 1.5e9;      // The main run stops here.
constexpr double draw_work = 1.5e5;     // A range is narrowed until a draw takes no more.
constexpr double most_work = 5e10;      // A link whose least draws take more is refused.

constexpr double neglected_share = 1e-4;  // of the rate, in a tail that is cut off
constexpr double typical_cells = 100;     // independent points in a search, to guess the level
constexpr double unlifted_share = 0.9;    // Below the maximum's lowest tenth, nothing is raised.

// Templates that share less of their energy than this seldom pass a threshold together.
constexpr double unrelated_share = 0.25;

// How fast the log density of a peak falls with the share of its energy that a template loses.
double sharpness_of(int terms, double probability) {
  const double level = gamma_quantile(terms, probability / typical_cells);
  return square(level - terms + 1) / level;
}

// The farthest delay and offset at which a template is still related to another.
Fit related_range(const Link& link) {
  const Receiver receiver = receiver_of(link);
  SearchGrid grid(link.pilots, receiver, GridSize(length(link.pilots), receiver));
  FilterBank bank(grid, receiver, PulseShape(link).margin());
  WindowSource source(link, 0);
  const int last = grid.size().frequencies - 1;
  Fit range;
  for (const int from : {0, last}) {
    std::vector<Complex> samples = source.waveform(0, grid.frequency(from), {});
    samples.emplace_back();
    bank.scan({samples.data(), 0}, grid);
    for (int index = 0; index <= last; ++index) {
      for (int delay = 0; delay < grid.size().delays; ++delay) {
        if (grid.row(index)[delay] < unrelated_share * grid.row(from)[0]) continue;
        range.delay = std::max(range.delay, (delay + 1) * grid.delay_step());
        range.frequency =
            std::max(range.frequency, (std::abs(index - from) + 1) * grid.frequency_step());
      }
    }
  }
  return range;
}

// The field is stationary, so a wide range is simulated in part. The middle half of that part is
// too far from its ends to know of them, and stands for the rest.
NoiseField affordable_field(Link link, int terms, double sharpness) {
  const auto too_wide = [&] { return NoiseField(link, terms, sharpness).work() > draw_work; };
  if (too_wide()) {
    const Fit related = related_range(link);
    while (too_wide() && link.max_delay / 2 >= 4 * related.delay)
      link.max_delay = std::ceil(link.max_delay / 2);
    while (too_wide() && link.max_frequency_offset > 4 * related.frequency)
      link.max_frequency_offset /= 2;
  }
  NoiseField field(link, terms, sharpness);
  if (field.work() * least_draws > most_work) {
    refuse(
        "the work of setting a threshold for false_alarm",
        show(field.work() * least_draws, 2) + " multiply-adds",
        "at most " + show(most_work) +
            ": use fewer pilots, antennas or samples a symbol, or a smaller max_frequency_offset");
  }
  return field;
}

// The parts of the whole range that a maximum at `place`, from 0 to 1 in the simulated one, stands
// for on one axis.
double copies_of(double place, double whole, double simulated) {
  return simulated < whole && std::abs(place - 0.5) < 0.25 ? 2 * whole / simulated - 1 : 1;
}

class FalseAlarms {
 public:
  FalseAlarms(const Link& link, int terms, int groups, Workers& workers)
      : link_(&link),
        workers_(&workers),
        groups_(groups),
        rate_(*link.false_alarm),
        // Several groups share the excess, which each one's maximum then has less of.
        field_(affordable_field(link, terms,
                                sharpness_of(terms, std::pow(rate_, 1 / std::sqrt(groups))))),
        bins_(terms, neglected_share * rate_ / groups / points()),
        maximum_(field_, bins_) {}

  double threshold() {
    maximum_.set_lift(even_lift());
    draw_until(first_run_draws);
    maximum_.set_lift(tuned_lift(solve()));
    draws_.clear();
    const double affordable = std::max<double>(run_work / field_.work(), least_draws);
    for (double wanted = std::max<double>(least_run_work / field_.work(), least_draws);;) {
      draw_until(static_cast<int>(std::ceil(wanted)));
      const Solution solution = solve();
      const double shortfall = square(standard_error(solution) / rate_tolerance);
      if (shortfall <= 1 || wanted >= affordable) return solution.level * bins_.width;
      wanted = std::min(wanted * (shortfall + 0.25), affordable);  // A little more, to be the last.
    }
  }

 private:
  struct Sample {
    int bin;
    double weight;
    double copies;
  };

  struct Solution {
    Histogram maximum;
    double level;                 // in bins
    std::vector<double> passing;  // the chance of a false alarm, given one group's bin
  };

  [[nodiscard]] double points() const {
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

  // One group's maximum over the whole range. The weights are regressed on their known mean
  // (Hesterberg), so that they add up to 1: a sum of many groups would magnify any excess.
  [[nodiscard]] Histogram law_of(View<const Sample> draws) const {
    double mean = 0;
    double variance = 0;
    for (const Sample& draw : draws) mean += draw.weight / length(draws);
    for (const Sample& draw : draws) variance += square(draw.weight - mean) / length(draws);
    std::vector<double> own(bins_.count());
    std::vector<double> copied(bins_.count());
    for (const Sample& draw : draws) {
      const double mass = draw.weight *
                          std::max(1 + (1 - mean) * (draw.weight - mean) / variance, 0.0) /
                          length(draws);
      own[draw.bin] += mass;
      copied[draw.bin] += mass * draw.copies;
    }
    Histogram law = {0, std::vector<double>(bins_.count())};
    double in_part = 0;
    double in_copies = 0;
    double before = 0;
    for (int bin = bins_.count() - 1; bin >= 0; --bin) {
      if (own[bin] == 0) continue;
      in_part += own[bin];
      in_copies += copied[bin];
      const double tail = -std::expm1(std::log1p(-std::min(in_part, 1.0)) * in_copies / in_part);
      law.mass[bin] = std::max(tail - before, 0.0);
      before = std::max(tail, before);
    }
    return law;
  }

  [[nodiscard]] Solution solve() const {
    const double negligible = neglected_share * rate_ / groups_;
    const Histogram maximum = law_of(draws_);
    workers_->poll();
    const Histogram others = maximum.sum_of(groups_ - 1, negligible);
    const double level = others.plus(maximum, negligible).quantile(rate_);
    return {maximum, level, others.tails_below(level, bins_.count())};
  }

  // Relative to the rate, from batches of the draws.
  [[nodiscard]] double standard_error(const Solution& solution) const {
    const std::size_t each = draws_.size() / error_batches;
    double squares = 0;
    for (int batch = 0; batch < error_batches; ++batch) {
      const std::vector<double> mass = law_of({&draws_[batch * each], each}).mass;
      squares += square(
          std::inner_product(mass.begin(), mass.end(), solution.passing.begin(), 0.0) / rate_ - 1);
    }
    return groups_ * std::sqrt(squares / (error_batches * (error_batches - 1)));
  }

  // Every level above the mean is drawn alike.
  [[nodiscard]] std::vector<double> even_lift() const {
    std::vector<double> lift(bins_.count());
    for (int bin = bins_.of(field_.terms); bin < bins_.count(); ++bin)
      lift[bin] = 1 / bins_.mass(bin);
    return lift;
  }

  // A level is drawn by its part in the false alarms. The grid sees a peak a little lower than it
  // is, so downwards the draws thin out no faster than the noise's own grow.
  [[nodiscard]] std::vector<double> tuned_lift(const Solution& solution) const {
    const int lowest = bins_.of(field_.terms);
    const auto usual = static_cast<int>(std::lround(solution.maximum.quantile(unlifted_share)));
    std::vector<double> lift(bins_.count());
    for (int bin = bins_.count() - 1; bin >= lowest; --bin) {
      lift[bin] = std::max(solution.passing[bin] - solution.passing[usual], 0.0);
      if (bin + 1 < bins_.count()) {
        lift[bin] =
            std::max(lift[bin], lift[bin + 1] * square(bins_.mass(bin + 1) / bins_.mass(bin)));
      }
    }
    return lift;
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

double sampled_threshold(const Link& link, int terms, int groups, Workers& workers) {
  return FalseAlarms(link, terms, groups, workers).threshold();
}

}  // namespace syncbound::detail
