// Draws in which, given the gains and the data, the noise at another delay is inflated until that
// delay ties with the true one on average. The other delay is a near one, for a large timing error
// short of a slip, or the lag at which the data resemble the pilots.
#pragma once

#include "kernels/vector/group_data.hpp"
#include "kernels/vector/group_gains.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

template <class Signal>
class GroupTiming {
 public:
  GroupTiming(const GroupModel& model, Arena& arena)
      : model_(model),
        near_(arena.take<Tie>(max_recipes, 2)),
        lags_(arena.take<Tie>(GroupData<Signal>::most_lags(model))),
        logs_(arena.take<Floats>(GroupData<Signal>::most_lags(model))) {}

  // Sets `spot` and `inflation` in the lanes whose recipe asks for a tie.
  void prepare(const Geometry<Signal>& geometry, const GroupData<Signal>& data,
               const GroupGains& gains, const Mixture& mixture, Ints recipe, Floats side,
               Spot& spot, Floats& inflation) {
    true_metric_ = expected_metric(geometry.truth, geometry.overlap(geometry.truth), data, gains);
    inverse_metric_ = 1 / at_least(true_metric_, 1e-6);
    const auto offer = [&](Tie& tie, float samples, Ints mine) {
      tie.active = samples != 0 && geometry.reaches(samples);
      if (!tie.active) return;
      tune(tie, geometry.at(samples), geometry, data, gains);
      spot = select(mine, tie.offset.spot(), spot);
      inflation = mine ? tie.inflation : inflation;
    };
    for (int r = 0; r < mixture.recipe_count; ++r) {
      offer(near_[2 * r], -mixture.recipes[r].timing, (recipe == r) & (side < 0.5F));
      offer(near_[2 * r + 1], mixture.recipes[r].timing, (recipe == r) & (side >= 0.5F));
      for (int lag = 1; mixture.recipes[r].look_alike && lag <= data.rivals(); ++lag) {
        offer(lags_[lag - 1], static_cast<float>(lag * model_.upsampling),
              (recipe == r) & (data.lag() == lag));
      }
    }
  }

  [[nodiscard]] Floats true_metric() const { return true_metric_; }

  // The log density of a recipe's noise over the link's own, given the gains and the data.
  [[nodiscard]] Floats log_ratio(int recipe, const Floats* energy, const Floats* step) const {
    const Tie* sides = near_ + 2 * recipe;
    if (!sides[0].active && !sides[1].active) return Floats{};
    return log_add(log_ratio(sides[0], energy, step), log_ratio(sides[1], energy, step)) -
           static_cast<float>(ln2);
  }

  // The same for the data and the noise together, in the recipe that tilts both.
  Floats look_alike_log_ratio(const GroupData<Signal>& data, const Floats* energy,
                              const Floats* step) {
    for (int k = 0; k < data.rivals(); ++k)
      logs_[k] = data.log_ratio(k + 1) + log_ratio(lags_[k], energy, step);
    return data.rivals() > 0 ? log_sum(logs_, data.rivals()) : Floats{};
  }

 private:
  struct Tie {
    Offset offset;
    Floats expected;   // the metric there, without the noise that is its own
    Floats inflation;  // of that noise's variance, and of the correlation's mean
    Floats lambda;     // the tilt is exp(lambda * the metric there)
    bool active;
  };

  [[nodiscard]] float terms() const { return static_cast<float>(model_.blocks * model_.antennas); }

  [[nodiscard]] Floats log_ratio(const Tie& tie, const Floats* energy, const Floats* step) const {
    if (!tie.active) return Floats{};
    return tie.lambda * (tie.offset.metric(energy, step) - tie.inflation * tie.expected) -
           terms() * log(tie.inflation);
  }

  [[nodiscard]] Floats expected_metric(const Offset& offset, Signal overlap,
                                       const GroupData<Signal>& data,
                                       const GroupGains& gains) const {
    Floats sum{};
    for (int block = 0, at = 0; block < model_.blocks; ++block) {
      const Signal signal = (model_.root_snr * model_.root_pilots) * offset.of(data.signal(block));
      for (int a = 0; a < model_.antennas; ++a, ++at) {
        sum += norm(signal * gains.gains()[at] + overlap * gains.noises()[at]);
      }
    }
    return sum;
  }

  void tune(Tie& tie, const Offset& offset, const Geometry<Signal>& geometry,
            const GroupData<Signal>& data, const GroupGains& gains) const {
    const Signal overlap = geometry.overlap(offset);
    const Floats independence = at_least(1 - norm(overlap), least_independence);
    tie.offset = offset;
    tie.expected = expected_metric(offset, overlap, data, gains);
    // The root of inflation^2 expected + inflation independence terms = the true metric.
    const Floats own = independence * terms() * inverse_metric_;
    const Floats discriminant = at_least(own * own + 4 * tie.expected * inverse_metric_, 1e-30);
    const Floats root = 2 * rough_inverse(own + rough_root(discriminant));
    tie.inflation = independence > least_independence ? clamp(root, 1, 30) : all<Floats>(1);
    tie.lambda = (tie.inflation - 1) / (tie.inflation * independence);
  }

  const GroupModel& model_;
  Tie* near_;  // [recipe][earlier, later]
  Tie* lags_;
  Floats* logs_;
  Floats true_metric_{};
  Floats inverse_metric_{};
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
