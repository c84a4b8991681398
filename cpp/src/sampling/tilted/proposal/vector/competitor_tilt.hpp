// The competitor tilt makes a competing hypothesis of delay and frequency beat the true hypothesis.
// Given the data, the competitor's lead in the metric is a quadratic form in Gaussian variables. So
// its Chernoff bound Z has a closed form, and so has the tilt exp(lambda * lead) that attains the
// bound (Sadowsky and Bucklew, 1990). For a timing slip, the competitor is picked in proportion to
// Z. For the other components, the pick also depends on the error cost.
#pragma once

#include "sampling/tilted/proposal/vector/chernoff_bounds.hpp"
#include "sampling/tilted/proposal/vector/competitors.hpp"
#include "sampling/tilted/proposal/vector/gain_tilt.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

template <class Group>
class CompetitorTilt {
 public:
  CompetitorTilt(const Group& group, Arena& arena)
      : model_(group.model),
        templates_(arena.take<OffsetTemplate>(max_count(model_))),
        overlaps_data_(arena.take<bool>(max_count(model_))),
        log_betas_(arena.take<Floats>(max_count(model_))),
        lambdas_(arena.take<Floats>(max_count(model_))),
        logs_(arena.take<Floats>(max_count(model_))),
        block_leads_(arena.take<Lead>(model_.blocks, ChernoffBounds::max_competitors)),
        true_signals_(arena.take<Signal>(model_.blocks)),
        distinct_blocks_(group.distinct_blocks()) {}

  void draw(Group& group) {
    if (model_.knowledge != Knowledge::estimated) return;
    for (Family& family : families_) {
      family.begin = count_;
      if (group.uses(family.component)) (this->*family.list)(group);
      family.end = count_;
    }
    if (count_ == 0) return;
    for (int block = 0; block < distinct_blocks_; ++block)
      true_signals_[block] = group.signal_at(group.geometry.truth, block);
    for (int first = 0; first < count_; first += ChernoffBounds::max_competitors)
      find_bounds(group, first);

    const Floats uniform = group.generator.uniform();
    LaneTemplate competitor{};
    Floats lambda{};
    Ints tilted{};
    for (Family& family : families_) {
      if (family.begin == family.end) continue;
      set_weights(family);
      const Ints lanes = group.component == family.component;
      pick_competitor(logs_ + family.begin, family.end - family.begin, family.log_total, uniform,
                      lanes, [&](Ints picked, int k) {
                        competitor.assign(picked, templates_[family.begin + k].per_lane());
                        lambda = picked ? lambdas_[family.begin + k] : lambda;
                      });
      tilted |= lanes;
    }
    if (any(tilted)) tilt(group, tilted, competitor, lambda);
  }

  // The density ratio is sum(beta exp(lambda * lead)) / sum(beta Z), over a family's competitors.
  void add_log_density(Group& group) {
    if (count_ == 0) return;
    const Floats true_metric = group.metric_without_independent_noise(group.geometry.truth);
    for (int k = 0; k < count_; ++k)
      logs_[k] = lambdas_[k] * (group.metric(templates_[k]) - true_metric) + log_betas_[k];
    for (const Family& family : families_) {
      if (family.begin == family.end) continue;
      group.log_ratios[family.component] +=
          log_sum(logs_ + family.begin, family.end - family.begin) - family.log_total;
    }
  }

 private:
  using Signal = typename Group::Signal;
  using OffsetTemplate = typename Group::OffsetTemplate;
  using LaneTemplate = typename Group::LaneTemplate;

  // The competitors of one component. Each is picked with the weight (Z * error cost)^power.
  struct Family {
    int component;
    void (CompetitorTilt::*list)(const Group&);
    float power;
    int begin = 0;
    int end = 0;
    Floats log_total{};  // the log of the sum of the weights
  };

  // If a near competitor has the same metric as the truth, the estimate falls between the two. So
  // Z * error cost is a poor guide to the competitor that matters, and this power flattens it.
  static constexpr float near_power = 0.25F;

  // The timing errors, in symbols, with which each wrong frequency of the grid is tried.
  static constexpr int sidelobe_delay_count = 3;
  static constexpr float sidelobe_delays[sidelobe_delay_count] = {0, -0.5F, 0.5F};

  static int max_count(const GroupModel& model) {
    // The competing delays for timing slips are at least a quarter of a symbol apart.
    const int slips_per_row = 4 * (model.intervals + 1) / model.upsampling + 4;
    return (slips_per_row + sidelobe_delay_count) * model.frequency.grid_rows +
           model.frequency.rows + 2 * near_delay_count;
  }

  void add_competitor(const Group& group, float samples, int row, Floats log_cost) {
    templates_[count_] = group.geometry.template_at(samples, row);
    // Windows without a frequency axis hold a preamble, and no data come before a preamble.
    overlaps_data_[count_] = samples > 0 || (samples < 0 && Group::has_frequency);
    log_betas_[count_++] = log_cost;
  }

  void list_timing_errors(const Group& group) {
    for_each_near_delay(group.mixture, group.geometry, [&](float samples, Floats log_cost) {
      add_competitor(group, samples, 0, log_cost);
    });
  }

  // In each row of the grid, the delays run from one symbol off to both ends of the search.
  void list_slips(const Group& group) {
    const auto symbol = static_cast<float>(model_.upsampling);
    const float spacing = group.mixture.slip_spacing;
    for (int row = 0; row < model_.frequency.grid_rows; ++row) {
      for (int side = -1; side <= 1; side += 2) {
        const float room = group.geometry.room(side);
        for (int k = 0; room > symbol; ++k) {
          const float distance = symbol + static_cast<float>(k) * spacing;
          if (distance >= room + spacing / 2) break;
          add_competitor(group, static_cast<float>(side) * distance, row, Floats{});
        }
      }
    }
  }

  void list_residual_cfos([[maybe_unused]] const Group& group) {
    if constexpr (Group::has_frequency) {
      const Mixture& mixture = group.mixture;
      const Floats size = abs(group.geometry.frequency);
      for (int k = 0; k < 2 * near_cfo_count; ++k) {
        // The estimate cannot leave the CFO's range, which limits the error in each direction.
        const Floats room = model_.frequency.max_offset + (k % 2 == 0 ? size : -size);
        const Floats error = at_most(room, mixture.near_cfo_errors[k / 2]) / mixture.fatal_cfo;
        add_competitor(group, 0, first_near_cfo_row(model_) + k,
                       log_cost_at(mixture.log_cfo_costs, error));
      }
    }
  }

  void list_sidelobes([[maybe_unused]] const Group& group) {
    if constexpr (Group::has_frequency) {
      const auto add = [&](float symbols, int row) {
        const Floats error = abs(group.geometry.row_frequency(row) - group.geometry.frequency);
        add_competitor(group, symbols * static_cast<float>(model_.upsampling), row,
                       log_cost_at(group.mixture.log_cfo_costs, error / group.mixture.fatal_cfo));
      };
      for (int k = 0; k < 2 * model_.frequency.sidelobe_count; ++k)
        add(0, first_sidelobe_row(model_) + k);
      for (int row = 1; row < model_.frequency.grid_rows; ++row) {
        for (const float symbols : sidelobe_delays) add(symbols, row);
      }
    }
  }

  // Sets lambdas_, and logs_ to log Z, for the next few competitors from `first` on.
  void find_bounds(const Group& group, int first) {
    const int count = min(ChernoffBounds::max_competitors, count_ - first);
    GroupLead leads[ChernoffBounds::max_competitors];
    for (int k = 0; k < count; ++k) {
      const OffsetTemplate& competitor = templates_[first + k];
      const Signal r = group.geometry.overlap(competitor);
      const Floats independence = at_least(1 - norm(r), min_independence);
      Lead* blocks = block_leads_ + k * distinct_blocks_;
      Lead total{};
      for (int block = 0; block < distinct_blocks_; ++block) {
        const Lead lead = blocks[block] = Lead::between(
            true_signals_[block], group.signal_at(competitor, block), r, independence);
        total = {total.excess + lead.excess, total.variance + lead.variance + independence};
      }
      leads[k] = {blocks, total, independence, overlaps_data_[first + k]};
    }
    ChernoffBounds(model_, distinct_blocks_, group.amplitude())
        .find(leads, count, norm(true_signals_[0]), lambdas_ + first, logs_ + first);
  }

  // Turns the logs of the error costs into log beta, and each log Z into log(beta Z).
  void set_weights(Family& family) {
    for (int k = family.begin; k < family.end; ++k) {
      log_betas_[k] = family.power * log_betas_[k] + (family.power - 1) * logs_[k];
      logs_[k] += log_betas_[k];
    }
    family.log_total = log_sum(logs_ + family.begin, family.end - family.begin);
  }

  // Transforms gains and noise from the true distribution into draws from the tilted distribution.
  void tilt(Group& group, Ints lanes, const LaneTemplate& competitor, Floats lambda) const {
    const Signal r = group.geometry.overlap(competitor);
    const Floats independence = 1 - norm(r);
    const Floats noise_only = 1 - lambda * lambda * independence;  // Lead's d, with no fading
    const Floats inflation = 1 / (1 - lambda * independence);
    // This is the tilted variance of the noise at the true template.
    const Floats variance = 1 / (1 + lambda - lambda * inflation * norm(r));
    const Floats deviation = sqrt(variance);
    group.inflate(lanes, competitor, inflation);
    Floats rate{};
    Signal coupling{};  // The mean of that noise is this multiple of the gain.
    for (int block = 0, index = 0; block < model_.blocks; ++block) {
      if (block < distinct_blocks_) {
        const Signal a = true_signals_[block];
        const Signal b = group.signal_at(competitor, block);
        const Floats n = Lead::between(a, b, r, independence).exponent(lambda);
        rate = -n / noise_only;
        coupling = (variance * lambda) * (inflation * (conj(r) * b) - a);
      }
      for (int antenna = 0; antenna < model_.antennas; ++antenna, ++index) {
        const Phasors gain = GainTilt(model_, rate).applied_to(group.gains[index]);
        group.gains[index] = select(lanes, gain, group.gains[index]);
        group.noises[index] =
            select(lanes, deviation * group.noises[index] + coupling * gain, group.noises[index]);
      }
    }
  }

  const GroupModel& model_;
  // The next five arrays have an entry for each of `count_` competitors.
  int count_ = 0;
  OffsetTemplate* templates_;
  bool* overlaps_data_;
  Floats* log_betas_;  // Beta is a competitor's weight divided by its Z.
  Floats* lambdas_;
  Floats* logs_;          // the terms of the sum that is being formed
  Lead* block_leads_;     // [competitor in one call of find_bounds][distinct block]
  Signal* true_signals_;  // [distinct block]
  int distinct_blocks_;
  Family families_[4] = {{component_timing_error, &CompetitorTilt::list_timing_errors, near_power},
                         {component_slip, &CompetitorTilt::list_slips, 1},
                         {component_residual_cfo, &CompetitorTilt::list_residual_cfos, near_power},
                         {component_sidelobe, &CompetitorTilt::list_sidelobes, 1}};
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
