// Draws the data symbols that reach a group's pilot windows. In the lanes whose component tilts the
// data, the group picks one target, and each block picks its own tilt towards that target. See
// data_tilts.hpp for the terms.
#pragma once

#include "sampling/tilted/proposal/vector/group.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

template <class Signal>
class FalseLockData {
 public:
  template <class Group>
  FalseLockData(const Group& group, Arena& arena)
      : model_(group.model),
        tilts_(group.mixture.data),
        data_(group.data),
        target_values_(arena.take<Signal>(model_.data_symbols)),
        terms_(arena.take<Floats>(max(model_.point_count, max_data_tilts))),
        tilt_weights_(arena.take<Floats>(max_data_tilts)) {}

  template <class Group>
  void draw(Group& group) {
    if (model_.data_symbols == 0) return;
    data_count_ = group.data_count;
    choose_target(group, group.geometry);
    for (int block = 0; block < model_.blocks; ++block) {
      draw_symbols(group);
      for (int k = 0; k < group.target_count; ++k)
        group.target_log_posteriors[k] += block_log_ratio(group.targets[k]);
      group.transmit(block);
    }
    if (group.target_count > 0) find_posteriors(group);
  }

  void add_log_density(MixtureState& state) const {
    for (const int component : data_tilting_components) state.log_ratios[component] += log_ratio_;
  }

 private:
  // Lists the targets that lie within a symbol of the search range, and picks one of them.
  void choose_target(MixtureState& state, const DelayRange& range) {
    float total = 0;
    for (int index = 0; index < tilts_.target_count; ++index) {
      const float samples = tilts_.targets[index].delay;
      const float room = range.room(samples < 0 ? -1 : 1) + static_cast<float>(model_.upsampling);
      if (__builtin_fabsf(samples) > room || tilts_.target_weights[index] == 0) continue;
      state.targets[state.target_count++] = index;
      total += tilts_.target_weights[index];
    }
    for (int j = 0; j < data_count_; ++j) target_values_[j] = Signal{};
    if (state.target_count == 0) return;
    const Floats quantile = total * state.generator.uniform();
    Ints tilted{};
    for (const int component : data_tilting_components) tilted |= state.component == component;
    Ints index{};
    float below = 0;
    for (int k = 0; k < state.target_count; ++k) {
      const Ints reached = (quantile >= below) & tilted;
      state.target -= reached;
      index = reached ? Ints{} + state.targets[k] : index;
      below += tilts_.target_weights[state.targets[k]];
      state.target_log_posteriors[k] =
          all<Floats>(__builtin_logf(tilts_.target_weights[state.targets[k]] / total));
    }
    for (int k = 0; k < tilts_.tilt_count; ++k)
      tilt_weights_[k] = gather(tilts_.tilt_weights + k, index * tilts_.tilt_count);
    for (int lane = 0; lane < lanes<Floats>; ++lane) {
      const DataTarget& target = tilts_.targets[index[lane]];
      for (int k = target.begin; tilted[lane] != 0 && k < target.end; ++k)
        set_lane(target_values_[tilts_.symbols[k].symbol], lane, tilts_.symbols[k].value);
    }
  }

  // Draws one block's symbols. A lane's generator must advance in the same way whichever lanes
  // share its vector, or the results would depend on the instruction set.
  void draw_symbols(MixtureState& state) {
    Generator& generator = state.generator;
    Signal theta{};
    if (state.target_count > 0) {
      Floats uniform = generator.uniform();
      Ints choice{};
      for (int k = 0; k + 1 < tilts_.tilt_count; ++k) {
        uniform -= tilt_weights_[k];
        choice -= uniform >= 0;
      }
      theta = look_up<Signal>(tilts_.thetas, tilts_.tilt_count, choice);
    }
    for (int j = 0; j < data_count_; ++j) {
      const Signal pull = theta * target_values_[j];
      if constexpr (!is_single<Signal>) {
        if (model_.point_count == 0) {  // The tilt shifts the mean of a Gaussian symbol.
          data_[j] = generator.complex_normal() + 0.5F * pull;
          continue;
        }
      }
      data_[j] = choose_point(pull, generator.uniform());
    }
  }

  [[nodiscard]] Signal point(int k) const {
    return all<Floats>(1) * entry<Signal>(model_.points[k]);
  }

  // Picks a constellation point x with a probability proportional to exp(Re(conj(pull) x)).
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

  // Returns the log density ratio of the current block's data, under one target's mixture of tilts.
  Floats block_log_ratio(int index) {
    Signal match{};
    for (int k = tilts_.targets[index].begin; k < tilts_.targets[index].end; ++k)
      match =
          match + conj(entry<Signal>(tilts_.symbols[k].value)) * data_[tilts_.symbols[k].symbol];
    const float* log_normalisers = tilts_.log_normalisers + index * tilts_.tilt_count;
    Floats largest{};
    for (int k = 0; k < tilts_.tilt_count; ++k) {
      terms_[k] = real(conj(entry<Signal>(tilts_.thetas[k])) * match) - log_normalisers[k];
      largest = max(largest, terms_[k]);
    }
    Floats sum{};
    for (int k = 0; k < tilts_.tilt_count; ++k)
      sum += tilts_.tilt_weights[index * tilts_.tilt_count + k] * decay(terms_[k] - largest);
    return largest + log(sum);
  }

  // Sums the density ratio over the targets, and finds each target's probability given the data.
  void find_posteriors(MixtureState& state) {
    log_ratio_ = log_sum(state.target_log_posteriors, state.target_count);
    auto highest = all<Floats>(log_zero);
    Floats likeliest{};
    for (int k = 0; k < state.target_count; ++k) {
      state.target_log_posteriors[k] -= log_ratio_;
      likeliest =
          state.target_log_posteriors[k] > highest ? all<Floats>(state.targets[k]) : likeliest;
      highest = max(highest, state.target_log_posteriors[k]);
    }
    state.record(record_target, likeliest);
  }

  const GroupModel& model_;
  const DataTilts& tilts_;
  Signal* data_;
  int data_count_ = 0;
  Signal* target_values_;  // [data symbol]: the value of each lane's target there, or 0
  Floats* terms_;
  Floats* tilt_weights_;  // [tilt]: the weights for each lane's target
  Floats log_ratio_{};
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
