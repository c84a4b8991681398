// The data symbols in a group's windows. In the lanes that ask for it, they are pulled towards the
// template at one target, each block with its own strength and phase.
#pragma once

#include "sampling/tilted/proposal/vector/group.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

template <class Group>
class FalseLockData {
 public:
  using Signal = typename Group::Signal;

  FalseLockData(const Group& group, Arena& arena)
      : model_(group.model),
        tilts_(group.mixture.data),
        facing_(arena.take<Signal>(model_.data_symbols)),
        terms_(arena.take<Floats>(max(model_.point_count, max_tilts))),
        tilt_weights_(arena.take<Floats>(max_tilts)) {}

  void draw(Group& group) {
    if (model_.data_symbols == 0) return;
    choose_target(group);
    for (int block = 0; block < model_.blocks; ++block) {
      draw_symbols(group);
      for (int k = 0; k < group.target_count; ++k)
        group.target_logs[k] += block_log_ratio(group.data, group.targets[k]);
      group.send(block);
    }
    if (group.target_count == 0) return;
    log_ratio_ = log_sum(group.target_logs, group.target_count);
    auto highest = all<Floats>(log_zero);
    Floats likeliest{};
    for (int k = 0; k < group.target_count; ++k) {
      group.target_logs[k] -= log_ratio_;
      likeliest = group.target_logs[k] > highest ? all<Floats>(group.targets[k]) : likeliest;
      highest = max(highest, group.target_logs[k]);
    }
    group.record(record_target, likeliest);
  }

  void add_log_density(Group& group) const {
    for (const int component : tilting) group.log_ratios[component] += log_ratio_;
  }

 private:
  static constexpr int tilting[] = {component_false_lock, component_slip, component_timing_error,
                                    component_peak_shift};

  // Of those that are within a symbol of the search's range.
  void choose_target(Group& group) {
    float total = 0;
    for (int index = 0; index < tilts_.target_count; ++index) {
      const float samples = tilts_.targets[index].samples;
      const float room =
          group.geometry.room(samples < 0 ? -1 : 1) + static_cast<float>(model_.upsampling);
      if (__builtin_fabsf(samples) > room || tilts_.target_weights[index] == 0) continue;
      group.targets[group.target_count++] = index;
      total += tilts_.target_weights[index];
    }
    for (int j = 0; j < group.data_count; ++j) facing_[j] = Signal{};
    if (group.target_count == 0) return;
    const Floats place = total * group.generator.uniform();
    Ints tilted{};
    for (const int component : tilting) tilted |= group.component == component;
    Ints index{};
    float below = 0;
    for (int k = 0; k < group.target_count; ++k) {
      const Ints reached = (place >= below) & tilted;
      group.target -= reached;
      index = reached ? Ints{} + group.targets[k] : index;
      below += tilts_.target_weights[group.targets[k]];
      group.target_logs[k] =
          all<Floats>(__builtin_logf(tilts_.target_weights[group.targets[k]] / total));
    }
    for (int k = 0; k < tilts_.count; ++k)
      tilt_weights_[k] = gather(tilts_.weights + k, index * tilts_.count);
    for (int lane = 0; lane < lanes<Floats>; ++lane) {
      const DataTarget& target = tilts_.targets[index[lane]];
      for (int k = target.begin; tilted[lane] != 0 && k < target.end; ++k)
        set_lane(facing_[tilts_.faces[k].symbol], lane, tilts_.faces[k].pilot);
    }
  }

  // Each lane's generator must advance alike, whichever lanes share its vector.
  void draw_symbols(Group& group) {
    Generator& generator = group.generator;
    Signal tilt{};
    if (group.target_count > 0) {
      Floats uniform = generator.uniform();
      Ints choice{};
      for (int k = 0; k + 1 < tilts_.count; ++k) {
        uniform -= tilt_weights_[k];
        choice -= uniform >= 0;
      }
      tilt = look_up<Signal>(tilts_.pulls, tilts_.count, choice);
    }
    for (int j = 0; j < group.data_count; ++j) {
      const Signal pull = tilt * facing_[j];
      if constexpr (!is_single<Signal>) {
        if (model_.point_count == 0) {
          group.data[j] = generator.complex_normal() + 0.5F * pull;
          continue;
        }
      }
      group.data[j] = choose_point(pull, generator.uniform());
    }
  }

  [[nodiscard]] Signal point(int k) const {
    return all<Floats>(1) * entry<Signal>(model_.points[k]);
  }

  Signal choose_point(Signal pull, Floats uniform) {
    const int count = model_.point_count;
    const bool pulled = any(norm(pull) > 0);
    if (count == 2) {
      const Floats odds = pulled ? exp(real(conj(pull) * (point(1) - point(0)))) : all<Floats>(1);
      return select(uniform * (1 + odds) < 1, point(0), point(1));
    }
    if (!pulled) {
      const Ints index = min(to_ints(uniform * static_cast<float>(count)), Ints{} + (count - 1));
      return look_up<Signal>(model_.points, count, index);
    }
    Floats largest = all<Floats>(log_zero);
    for (int k = 0; k < count; ++k) largest = max(largest, terms_[k] = real(conj(pull) * point(k)));
    Floats total{};
    for (int k = 0; k < count; ++k) terms_[k] = total += decay(terms_[k] - largest);
    Signal chosen = point(0);
    for (int k = 1; k < count; ++k)
      chosen = select(uniform * total >= terms_[k - 1], point(k), chosen);
    return chosen;
  }

  Floats block_log_ratio(const Signal* symbols, int index) {
    Signal match{};
    for (int k = tilts_.targets[index].begin; k < tilts_.targets[index].end; ++k)
      match = match + conj(entry<Signal>(tilts_.faces[k].pilot)) * symbols[tilts_.faces[k].symbol];
    const float* log_norms = tilts_.log_norms + index * tilts_.count;
    Floats largest{};
    for (int k = 0; k < tilts_.count; ++k) {
      terms_[k] = real(conj(entry<Signal>(tilts_.pulls[k])) * match) - log_norms[k];
      largest = max(largest, terms_[k]);
    }
    Floats sum{};
    for (int k = 0; k < tilts_.count; ++k)
      sum += tilts_.weights[index * tilts_.count + k] * decay(terms_[k] - largest);
    return largest + log(sum);
  }

  const GroupModel& model_;
  const DataTilts& tilts_;
  Signal* facing_;  // what each symbol is pulled towards in each lane, or 0
  Floats* terms_;
  Floats* tilt_weights_;  // at each lane's target
  Floats log_ratio_{};
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
