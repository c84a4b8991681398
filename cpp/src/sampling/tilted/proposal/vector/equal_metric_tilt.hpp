// Raises the metric at another template until it ties with the true one on average. That template
// is a near one, in delay, in frequency or in both; or the one that the data resemble.
#pragma once

#include "sampling/tilted/proposal/vector/metric_tilt.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

template <class Group>
class TimingTie {
 public:
  TimingTie(const Group& group, Arena& arena)
      : near_(arena.take<Tie>(timing_levels, most_near)),
        imitated_(arena.take<Tie>(group.mixture.data.target_count)),
        logs_(arena.take<Floats>(max(group.mixture.data.target_count, most_near))),
        near_count_(group.model.frequency.estimated ? most_near : 2) {}

  void draw(Group& group) {
    if (!applies(group)) return;
    const Floats true_metric = group.expected_metric(group.geometry.truth);
    const auto offer = [&](Tie& tie, float samples, int row, Floats overshoot, Ints chosen) {
      tie.offset = group.geometry.at(samples, row);
      tie.tilt = MetricTilt::at(group, tie.offset);
      tie.tilt.raise_to(true_metric * (1 + overshoot * tie.tilt.independence));
      if (any(chosen)) group.inflate(chosen, tie.offset.spot(), tie.tilt.inflation);
    };
    const Floats uniform = group.generator.uniform();
    auto drawn = all<Floats>(-1);
    for (int level = 0; level < timing_levels; ++level) {
      Floats left = group.component == component_timing + level ? uniform : all<Floats>(-1);
      for (int k = 0; k < near_count_; ++k) {
        const Near near = near_competitor(group, level, k);
        Tie& tie = near_[level * most_near + k];
        tie.chance = near.chance;
        offer(tie, near.samples, near.row, overshoot(group, near.samples), left >= 0);
        drawn = left >= 0 ? all<Floats>(near.direction) : drawn;
        left -= near.chance;
      }
    }
    group.record(record_direction, drawn);
    for (int k = 0; k < group.target_count; ++k) {
      const DataTarget& target = group.mixture.data.targets[group.targets[k]];
      offer(imitated_[k], target.samples, target.row, Floats{},
            (group.component == int{component_false_lock}) & (group.target == k));
    }
  }

  void add_log_density(Group& group) {
    if (!applies(group)) return;
    const auto log_ratio = [&](const Tie& tie) {
      return tie.tilt.log_ratio(group.metric(tie.offset));
    };
    for (int level = 0; level < timing_levels; ++level) {
      const Tie* ties = near_ + level * most_near;
      for (int k = 0; k < near_count_; ++k)
        logs_[k] = log_ratio(ties[k]) + __builtin_logf(ties[k].chance);
      group.log_ratios[component_timing + level] += log_sum(logs_, near_count_);
    }
    for (int k = 0; k < group.target_count; ++k)
      logs_[k] = group.target_logs[k] + log_ratio(imitated_[k]);
    if (group.target_count > 0)
      group.log_ratios[component_false_lock] += log_sum(logs_, group.target_count);
  }

 private:
  static constexpr int most_near = 8;  // a compass's points

  struct Tie {
    typename Group::Offset offset;
    MetricTilt tilt;
    float chance;
  };

  struct Near {
    float samples;
    int row;
    int direction;
    float chance;
  };

  static bool applies(const Group& group) { return group.model.knowledge == Knowledge::estimated; }

  // A tie draws the estimate half the way to it. Where the search ends short of the tie, the end
  // must win by this part of its usual deficit to draw the estimate as far.
  static Floats overshoot(const Group& group, float samples) {
    const float wanted = __builtin_fabsf(samples) / static_cast<float>(group.model.upsampling);
    return clamp(wanted / at_least(group.geometry.distance(samples), least_energy) - 1, 0, 1);
  }

  // The first two are earlier and later, the next four diagonal, and the last two in frequency.
  static Near near_competitor(const Group& group, int level, int k) {
    const Component* levels = group.mixture.components + component_timing;
    const float* shares = levels[level].directions;
    if (k >= 6) {
      const int direction = direction_inwards + k % 2;
      return {0, tie_row(group.model, level) + k % 2, direction, shares[direction]};
    }
    // A diagonal takes each of its steps from the level below, and so is about as long.
    const int source = k < 2 ? level : max(level - 1, 0);
    const float offset = levels[source].timing;
    // A side on which the search ends before the offset gets fewer of the draws.
    const float before = min(group.geometry.room(-1), offset);
    const float after = min(group.geometry.room(1), offset);
    const float side =
        (k % 2 == 0 ? before * before : after * after) / (before * before + after * after);
    const int direction = k < 2 ? int{direction_delay} : direction_both_inwards + k / 2 - 1;
    return {k % 2 == 0 ? -offset : offset, k < 2 ? 0 : tie_row(group.model, source) + k / 2 - 1,
            direction, side * shares[direction]};
  }

  Tie* near_;  // [level][most_near]
  Tie* imitated_;
  Floats* logs_;
  int near_count_;
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
