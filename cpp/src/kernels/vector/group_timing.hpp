// Draws with a large timing error short of a slip. Given the gains, the noise at a delay near the
// true one is inflated until the two tie on average.
#pragma once

#include "kernels/vector/group_data.hpp"
#include "kernels/vector/group_gains.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

template <class Signal>
class GroupTiming {
 public:
  explicit GroupTiming(const GroupModel& model) : model_(model) {}

  // Sets `spot` and `inflation` in the lanes whose recipe tilts the timing.
  void prepare(const Geometry<Signal>& geometry, const GroupData<Signal>& data,
               const GroupGains& gains, const Proposal& proposal, Ints recipe, Floats side,
               Spot& spot, Floats& inflation) {
    true_metric_ = expected_metric(geometry.truth, geometry.overlap(geometry.truth), data, gains);
    for (int r = 0; r < proposal.recipe_count; ++r) {
      for (int k = 0; k < 2; ++k) {
        Tie& tie = ties_[r][k];
        const float samples = static_cast<float>(2 * k - 1) * proposal.recipes[r].timing;
        tie.active = samples != 0 && geometry.reaches(samples);
        if (!tie.active) continue;
        tune(tie, geometry.at(samples), geometry, data, gains);
        const Ints mine = (recipe == r) & (k == 0 ? side < 0.5F : side >= 0.5F);
        spot = select(mine, tie.offset.spot(), spot);
        inflation = mine ? tie.inflation : inflation;
      }
    }
  }

  [[nodiscard]] Floats true_metric() const { return true_metric_; }

  // The log density of a recipe's noise over the link's own, given the gains and the data.
  [[nodiscard]] Floats log_ratio(int recipe, const Floats* energy, const Floats* step) const {
    if (!ties_[recipe][0].active && !ties_[recipe][1].active) return Floats{};
    Floats logs[2] = {};
    for (int k = 0; k < 2; ++k) {
      const Tie& tie = ties_[recipe][k];
      if (!tie.active) continue;
      logs[k] = tie.lambda * (tie.offset.metric(energy, step) - tie.inflation * tie.expected) -
                terms() * log(tie.inflation);
    }
    return log_add(logs[0], logs[1]) - static_cast<float>(ln2);
  }

 private:
  struct Tie {
    bool active;
    Offset offset;
    Floats expected;   // the metric there, without the noise that is its own
    Floats inflation;  // of that noise's variance, and of the correlation's mean
    Floats lambda;     // the tilt is exp(lambda * the metric there)
  };

  [[nodiscard]] float terms() const { return static_cast<float>(model_.blocks * model_.antennas); }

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
    const Floats inverse = 1 / at_least(true_metric_, 1e-6);
    const Floats own = independence * terms() * inverse;
    const Floats root = 2 / (own + sqrt(own * own + 4 * tie.expected * inverse));
    tie.inflation = independence > least_independence ? clamp(root, 1, 30) : all<Floats>(1);
    tie.lambda = (tie.inflation - 1) / (tie.inflation * independence);
  }

  const GroupModel& model_;
  Tie ties_[max_recipes][2];
  Floats true_metric_;
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
