// The data symbols in the pilot windows of a group. In the lanes that ask for it, they are pulled
// towards a copy of the pilots at one lag, each block with its own strength and phase.
#pragma once

#include "kernels/vector/generator.hpp"
#include "kernels/vector/group_geometry.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

template <class Signal>
class GroupData {
 public:
  GroupData(const GroupModel& model, Arena& arena)
      : model_(model),
        symbols_(arena.take<Signal>(most_lags(model))),
        sums_(arena.take<Signal>(most_lags(model) + 1)),
        log_ratios_(arena.take<Floats>(most_lags(model))),
        terms_(arena.take<Floats>(max(model.point_count, max_tilts))),
        tilt_weights_(arena.take<Floats>(max_tilts)),
        signals_(arena.take<Signal>(model.positions, model.data_symbols > 0 ? model.blocks : 0)) {}

  // Returns the log density of the tilted law over the plain one.
  Floats draw(const Geometry<Signal>& geometry, const Mixture& mixture, Ints tilted,
              Generator& generator) {
    plain_ = geometry.pilots;
    if (model_.data_symbols == 0) return Floats{};
    const int lags = (model_.positions - 1 - geometry.start) / model_.upsampling + 1;
    const int rivals = rivals_ =
        mixture.lag_weights == nullptr
            ? 0
            : (model_.intervals + model_.margin - geometry.start) / model_.upsampling + 1;
    const Ints lag = lag_ = rivals > 0 ? choose_lag(mixture, rivals, generator) & tilted : Ints{};
    for (int k = 0; mixture.lag_weights != nullptr && k < model_.tilt_count; ++k) {
      tilt_weights_[k] = gather(mixture.tilt_weights + k, lag * model_.tilt_count);
    }
    for (int block = 0; block < model_.blocks; ++block) {
      draw_symbols(mixture, lag, min(lags, model_.data_symbols), generator);
      correlate(lags);
      for (int k = 1; k <= rivals; ++k) log_ratios_[k - 1] += block_log_ratio(mixture, k);
      spread(geometry, signals_ + block * model_.positions);
    }
    return rivals > 0 ? log_sum(log_ratios_, rivals) : Floats{};
  }

  // The lags that were on offer, from 1 on, and the one that each lane took; 0 if it took none.
  [[nodiscard]] int rivals() const { return rivals_; }
  [[nodiscard]] Ints lag() const { return lag_; }

  // A lag's term of the log density ratio.
  [[nodiscard]] Floats log_ratio(int lag) const { return log_ratios_[lag - 1]; }

  static int most_lags(const GroupModel& model) { return model.positions / model.upsampling + 1; }

  // A block's noiseless correlations, at unit gain and amplitude.
  [[nodiscard]] const Signal* signal(int block) const {
    return model_.data_symbols > 0 ? signals_ + block * model_.positions : plain_;
  }

  // The same at `spot`. Without data, it follows from the noises' `overlap` there.
  [[nodiscard]] Signal signal_at(const Geometry<Signal>& geometry, const Spot& spot, Signal overlap,
                                 int block) const {
    return model_.data_symbols > 0 ? spot.of(signal(block)) : (1 / geometry.inverse_norm) * overlap;
  }

 private:
  Ints choose_lag(const Mixture& mixture, int rivals, Generator& generator) {
    float total = 0;
    for (int k = 1; k <= rivals; ++k) total += mixture.lag_weights[k];
    const Floats target = total * generator.uniform();
    Ints lag{};
    float below = 0;
    for (int k = 1; k <= rivals; ++k) {
      lag -= target >= below;
      below += mixture.lag_weights[k];
      log_ratios_[k - 1] = all<Floats>(__builtin_logf(mixture.lag_weights[k] / total));
    }
    return lag;
  }

  // A lag of 0 leaves the lane's symbols uniform.
  void draw_symbols(const Mixture& mixture, Ints lag, int count, Generator& generator) {
    Signal tilt{};
    if (mixture.lag_weights != nullptr) {
      Floats target = generator.uniform();
      Ints choice{};
      for (int k = 0; k + 1 < model_.tilt_count; ++k) {
        target -= tilt_weights_[k];
        choice -= target >= 0;
      }
      tilt = look_up<Signal>(model_.tilts, model_.tilt_count, choice);
    }
    // Only the last pilots can be imitated.
    const int reach = min(model_.pilot_count, most_lags(model_));
    const Pair<float>* last_pilots = model_.pilots + model_.pilot_count - reach;
    Words bits{};
    for (int j = 0; j < count; ++j, bits >>= 1) {
      if (j % 32 == 0) bits = generator.words();
      const Ints facing = reach - lag + j;  // the pilot that this symbol imitates
      const Ints pulled = (lag > j) & (facing >= 0);
      if (model_.point_count == 2) {
        symbols_[j] = select((bits & 1) != 0, point(0), point(1));
      } else {
        symbols_[j] =
            look_up<Signal>(model_.points, model_.point_count, generator.below(model_.point_count));
      }
      // Each lane's generator must advance alike, whichever lanes share its vector.
      if (mixture.lag_weights == nullptr || j >= rivals_) continue;
      const Floats uniform = generator.uniform();
      if (!any(pulled)) continue;
      const Signal pull = tilt * look_up<Signal>(last_pilots, reach, facing & pulled);
      symbols_[j] = select(pulled, choose_point(pull, uniform), symbols_[j]);
    }
  }

  [[nodiscard]] Signal point(int k) const {
    return all<Floats>(1) * entry<Signal>(model_.points[k]);
  }

  Signal choose_point(Signal pull, Floats uniform) {
    if (model_.point_count == 2) {
      const Floats odds = exp(real(conj(pull) * (point(1) - point(0))));
      return select(uniform * (1 + odds) < 1, point(0), point(1));
    }
    for (int k = 0; k < model_.point_count; ++k) terms_[k] = real(conj(pull) * point(k));
    const Floats log_total = log_sum(terms_, model_.point_count);
    Signal chosen = point(0);
    for (int k = 1; k < model_.point_count; ++k) {
      uniform -= decay(terms_[k - 1] - log_total);
      chosen = select(uniform >= 0, point(k), chosen);
    }
    return chosen;
  }

  // sums_[k]: what the data add to the correlation k symbols after the true delay.
  void correlate(int lags) {
    const Pair<float>* facing = model_.pilots + model_.pilot_count;
    for (int k = 0; k <= lags; ++k) sums_[k] = Signal{};
    for (int j = 0; j < min(lags, model_.data_symbols); ++j) {
      const Signal symbol = symbols_[j];
      Signal* sums = sums_ + j;
      for (int k = 1, end = min(lags - j, model_.pilot_count); k <= end; ++k) {
        sums[k] = sums[k] + conj(entry<Signal>(facing[-k])) * symbol;
      }
    }
  }

  Floats block_log_ratio(const Mixture& mixture, int lag) {
    const float* log_norms = model_.tilt_log_norms + lag * model_.tilt_count;
    Floats largest{};
    for (int k = 0; k < model_.tilt_count; ++k) {
      terms_[k] = real(conj(entry<Signal>(model_.tilts[k])) * sums_[lag]) - log_norms[k];
      largest = max(largest, terms_[k]);
    }
    Floats sum{};
    for (int k = 0; k < model_.tilt_count; ++k) {
      sum += mixture.tilt_weights[lag * model_.tilt_count + k] * decay(terms_[k] - largest);
    }
    return largest + log(sum);
  }

  // With rectangular pulses, a correlation is linear between whole lags.
  void spread(const Geometry<Signal>& geometry, Signal* signal) const {
    const Signal* pilots = geometry.pilots;
    const int positions = model_.positions;
    const int phases = model_.upsampling;
    const float scale = 1 / static_cast<float>(model_.pilot_count);
    const float per_sample = scale / static_cast<float>(phases);
    int p = 0;
    for (const int end = geometry.start; p <= end; ++p) signal[p] = pilots[p];
    for (const Signal* sum = sums_; p < positions; ++sum) {
      const Signal slope = per_sample * (sum[1] - sum[0]);
      Signal level = scale * sum[0] - geometry.fraction * slope;
      for (const int end = min(p + phases, positions); p < end; ++p) {
        level = level + slope;
        signal[p] = pilots[p] + level;
      }
    }
  }

  const GroupModel& model_;
  Signal* symbols_;
  Signal* sums_;
  Floats* log_ratios_;
  Floats* terms_;
  Floats* tilt_weights_;  // at each lane's lag
  Signal* signals_;
  const Signal* plain_ = nullptr;
  int rivals_ = 0;
  Ints lag_{};
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
