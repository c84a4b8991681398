// The equal-metric tilt raises the synchronizer's metric at a competing hypothesis, until its mean
// equals the metric at the true hypothesis. For a timing level, the competitor is near the truth in
// delay, in frequency or in both. For a false lock, it is the template that the data imitate.
#pragma once

#include "sampling/tilted/proposal/vector/competitors.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// The exponential tilt exp(lambda * metric) at one template, given the gains, the data and the
// noise at the true template. It multiplies the correlations' means, and the variance of their
// independent noise, by inflation = 1 / (1 - lambda * independence).
struct MetricTilt {
  Floats base_metric;   // the metric without the independent noise
  Floats independence;  // the variance of that noise in each window
  float windows;
  Floats inflation = all<Floats>(1);

  // Solves inflation^2 * base_metric + inflation * independence * windows = `mean`.
  void raise_to(Floats mean) {
    constexpr double min_mean = 1e-6;           // A lower mean needs no tilt.
    constexpr double min_discriminant = 1e-30;  // rough_root needs a normal number.
    constexpr double max_inflation = 100;       // More only reaches probabilities under 1e-40.
    const Floats inverse = 1 / at_least(mean, min_mean);
    const Floats noise = independence * windows * inverse;
    const Floats discriminant =
        at_least(noise * noise + 4 * base_metric * inverse, min_discriminant);
    const Floats root = 2 * rough_inverse(noise + rough_root(discriminant));
    inflation = independence > min_independence ? clamp(root, 1, max_inflation) : all<Floats>(1);
  }

  // Returns the log of the tilted density divided by the true density.
  [[nodiscard]] Floats log_ratio(Floats metric) const {
    const Floats lambda = (inflation - 1) / (inflation * independence);
    return lambda * (metric - inflation * base_metric) - windows * log(inflation);
  }
};

// A competitor of a timing level.
struct NearHypothesis {
  float samples;  // after the true delay
  int row;
  int direction;
  float probability;
};

// A timing level has eight competitors, like the points of a compass. The first two are earlier and
// later, the next four are diagonal, and the last two differ in frequency alone.
constexpr int compass_points = 8;
constexpr int delay_points = 2;
constexpr int first_frequency_point = 6;

inline NearHypothesis near_hypothesis(const Mixture& mixture, const DelayRange& range, int level,
                                      int point) {
  const Component* levels = mixture.components + component_timing;
  const float* shares = levels[level].direction_shares;
  if (point >= first_frequency_point) {
    const int outwards = point % 2;
    const int direction = direction_inwards + outwards;
    return {0, timing_level_row(range.model, level) + outwards, direction, shares[direction]};
  }
  // A diagonal takes both of its steps from the level below, so that it is about as long as the
  // other directions.
  const bool diagonal = point >= delay_points;
  const int source = diagonal ? max(level - 1, 0) : level;
  const float distance = levels[source].timing_shift;
  // If the search ends short of the competitor on one side, that side gets fewer of the draws.
  const bool earlier = point % 2 == 0;
  const float before = min(range.room(-1), distance);
  const float after = min(range.room(1), distance);
  const float side_share =
      (earlier ? before * before : after * after) / (before * before + after * after);
  const int outwards = point / 2 - 1;
  const int direction = diagonal ? direction_delay_and_inwards + outwards : int{direction_delay};
  const int row = diagonal ? timing_level_row(range.model, source) + outwards : 0;
  return {earlier ? -distance : distance, row, direction, side_share * shares[direction]};
}

template <class Group>
class EqualMetricTilt {
 public:
  EqualMetricTilt(const Group& group, Arena& arena)
      : near_(arena.take<Competitor>(timing_levels, compass_points)),
        imitated_(arena.take<Competitor>(group.mixture.data.target_count)),
        logs_(arena.take<Floats>(max(group.mixture.data.target_count, compass_points))),
        points_(group.model.frequency.estimated ? compass_points : delay_points) {}

  // Every competitor's tilt is worked out in every lane, because the mixture's density needs it.
  void draw(Group& group) {
    if (!applies(group)) return;
    const Floats true_metric = group.metric_without_independent_noise(group.geometry.truth);
    const auto aim = [&](Competitor& competitor, float samples, int row, Floats overshoot,
                         Ints chosen) {
      competitor.unit = group.geometry.template_at(samples, row);
      competitor.tilt = untilted(group, competitor.unit);
      competitor.tilt.raise_to(true_metric * (1 + overshoot * competitor.tilt.independence));
      if (any(chosen)) group.inflate(chosen, competitor.unit.per_lane(), competitor.tilt.inflation);
    };
    const Floats uniform = group.generator.uniform();
    auto direction = all<Floats>(-1);
    for (int level = 0; level < timing_levels; ++level) {
      // A lane ends up with the last competitor at which `left` is not yet negative.
      Floats left = group.component == component_timing + level ? uniform : all<Floats>(-1);
      for (int point = 0; point < points_; ++point) {
        const NearHypothesis near = near_hypothesis(group.mixture, group.geometry, level, point);
        Competitor& competitor = near_[level * compass_points + point];
        competitor.probability = near.probability;
        aim(competitor, near.samples, near.row, overshoot_at(group, near.samples), left >= 0);
        direction = left >= 0 ? all<Floats>(near.direction) : direction;
        left -= near.probability;
      }
    }
    group.record(record_direction, direction);
    for (int k = 0; k < group.target_count; ++k) {
      const DataTarget& target = group.mixture.data.targets[group.targets[k]];
      aim(imitated_[k], target.delay, target.row, Floats{},
          (group.component == int{component_false_lock}) & (group.target == k));
    }
  }

  void add_log_density(Group& group) {
    if (!applies(group)) return;
    const auto log_ratio = [&](const Competitor& competitor) {
      return competitor.tilt.log_ratio(group.metric(competitor.unit));
    };
    for (int level = 0; level < timing_levels; ++level) {
      const Competitor* competitors = near_ + level * compass_points;
      for (int k = 0; k < points_; ++k)
        logs_[k] = log_ratio(competitors[k]) + __builtin_logf(competitors[k].probability);
      group.log_ratios[component_timing + level] += log_sum(logs_, points_);
    }
    for (int k = 0; k < group.target_count; ++k)
      logs_[k] = group.target_log_posteriors[k] + log_ratio(imitated_[k]);
    if (group.target_count > 0)
      group.log_ratios[component_false_lock] += log_sum(logs_, group.target_count);
  }

 private:
  using OffsetTemplate = typename Group::OffsetTemplate;

  struct Competitor {
    OffsetTemplate unit;
    MetricTilt tilt;
    float probability;  // This is only set for a timing level's competitors.
  };

  static bool applies(const Group& group) { return group.model.knowledge == Knowledge::estimated; }

  static MetricTilt untilted(const Group& group, const OffsetTemplate& unit) {
    return {group.metric_without_independent_noise(unit),
            at_least(1 - norm(group.geometry.overlap(unit)), min_independence),
            static_cast<float>(group.model.blocks * group.model.antennas)};
  }

  // A competitor with an equal metric pulls the estimate halfway to itself. Where the search ends
  // short of the competitor, the end of the search takes its place. To pull the estimate as far,
  // the end must then win by this fraction of its usual deficit.
  static Floats overshoot_at(const Group& group, float samples) {
    const float wanted = __builtin_fabsf(samples) / static_cast<float>(group.model.upsampling);
    return clamp(wanted / at_least(group.geometry.timing_error_at(samples), min_energy) - 1, 0, 1);
  }

  Competitor* near_;      // [level][compass_points]
  Competitor* imitated_;  // [target]
  Floats* logs_;
  int points_;  // the compass points that are in use
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
