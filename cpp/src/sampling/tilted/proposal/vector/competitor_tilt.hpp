// Makes a rival template beat the true one. Given the data, that is a quadratic form in Gaussians
// crossing zero. So each rival has a Chernoff bound Z, and an exponential tilt exp(lambda * its
// lead) in closed form (Sadowsky and Bucklew, 1990). A slip's rival is picked in proportion to Z,
// and any other by Z and its severity.
#pragma once

#include "sampling/tilted/proposal/vector/gain_tilt.hpp"
#include "sampling/tilted/proposal/vector/group.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// Per antenna, with the gain integrated out, the lead's generating function is
// exp(mean^2 n / d) / d, for n = lambda (E + lambda V) and d = 1 - lambda^2 (1 - |r|^2) - variance
// n.
struct Lead {
  Floats excess;    // E = |b|^2 - |a|^2, for the signals a at the true delay and b at the rival
  Floats variance;  // V = |a|^2 + |b|^2 - 2 Re(conj(b) r a), for the noises' correlation r

  template <class Signal>
  SYNCBOUND_INLINE static Lead between(Signal a, Signal b, Signal r, Floats independence) {
    return {norm(b) - norm(a), norm(b - r * a) + independence * norm(a)};
  }
  [[nodiscard]] SYNCBOUND_INLINE Floats exponent(Floats lambda) const {
    return lambda * (excess + lambda * variance);
  }
};

template <class Group>
class CompetitorTilt {
 public:
  using Signal = typename Group::Signal;
  using Offset = typename Group::Offset;
  using Spot = typename Group::Spot;

  CompetitorTilt(const Group& group, Arena& arena)
      : model_(group.model),
        distances_(arena.take<float>(most_grid_delays(model_))),
        offsets_(arena.take<Offset>(most_competitors(model_))),
        faces_data_(arena.take<bool>(most_competitors(model_))),
        log_boosts_(arena.take<Floats>(most_competitors(model_))),
        lambdas_(arena.take<Floats>(most_competitors(model_))),
        logs_(arena.take<Floats>(most_competitors(model_))),
        leads_(arena.take<Lead>(model_.blocks, together)),
        truths_(arena.take<Signal>(model_.blocks)),
        distinct_(group.distinct_blocks()),
        amplitude_(group.amplitude()),
        flush_mask_(amplitude_ < largest_amplitude_for_products ? 3 : 0) {}

  void draw(Group& group) {
    if (model_.knowledge != Knowledge::estimated) return;
    for (Range& range : ranges_) {
      range.begin = count_;
      if (group.uses(range.component)) (this->*range.list)(group);
      range.end = count_;
    }
    if (count_ == 0) return;
    for (int block = 0; block < distinct_; ++block)
      truths_[block] = amplitude_ * group.geometry.truth.of(group.signal(block));
    for (int first = 0; first < count_; first += together) tune(group, first);

    const Floats uniform = group.generator.uniform();
    Spot spot{};
    Floats lambda{};
    Ints aimed{};
    for (Range& range : ranges_) aimed |= choose(range, group.component, uniform, spot, lambda);
    if (any(aimed)) tilt(group, aimed, spot, lambda);
  }

  void add_log_density(Group& group) {
    if (count_ == 0) return;
    const Floats true_metric = group.expected_metric(group.geometry.truth);
    for (int k = 0; k < count_; ++k)
      logs_[k] = lambdas_[k] * (group.metric(offsets_[k]) - true_metric) + log_boosts_[k];
    for (const Range& range : ranges_) {
      if (range.begin == range.end) continue;
      group.log_ratios[range.component] +=
          log_sum(logs_ + range.begin, range.end - range.begin) - range.log_total;
    }
  }

 private:
  // The estimate lands short of a near rival that ties, so Z * severity is a poor guide to the one
  // that matters. Their weights are this power of it.
  static constexpr float near_tempering = 0.25F;
  // Below this, the product of four determinants fits in single precision, and shares one log.
  static constexpr float largest_amplitude_for_products = 1e4;
  // Above some 90 dB, rounding would swamp the lead of a rival that ties: it then gets no tilt,
  // unless it is hopeless anyway.
  static constexpr float largest_exponent = 1e5;
  static constexpr float hopeless_log_bound = -200;
  static constexpr double least_determinant = 1e-6;
  // Lambda stays within these parts of the first pole; the more terms, the nearer its best value
  // is.
  static constexpr float least_part_of_pole = 0.75F;
  static constexpr float most_part_of_pole = 0.999F;
  static constexpr float shortest_newton_step = 0.25F;  // It keeps lambda positive.

  // The rivals of one component, and the log of the sum of their weights.
  struct Range {
    int component;
    void (CompetitorTilt::*list)(const Group&);
    float tempering;
    int begin = 0;
    int end = 0;
    Floats log_total{};
  };

  // In a row of the grid, the delays that a wrong frequency is tried at, in symbols.
  static constexpr float lobe_delays[] = {0, -0.5F, 0.5F};

  static int most_competitors(const GroupModel& model) {
    const int a_row =
        most_grid_delays(model) + static_cast<int>(sizeof(lobe_delays) / sizeof(float));
    return a_row * model.frequency.grid_rows + model.frequency.rows + 2 * near_competitors;
  }

  void add_competitor(const Group& group, float samples, int row, Floats log_severity) {
    offsets_[count_] = group.geometry.at(samples, row);
    // No data come before a preamble.
    faces_data_[count_] = samples > 0 || (samples < 0 && Group::has_frequency);
    log_boosts_[count_++] = log_severity;
  }

  void list_near_misses(const Group& group) {
    for (int side = -1; side <= 1; side += 2) {
      for (const float offset : group.mixture.near_offsets) {
        const float samples = static_cast<float>(side) * offset;
        add_competitor(group, samples, 0,
                       severity_at(group.mixture.log_severities, group.geometry.distance(samples)));
        if (offset >= group.geometry.room(side)) break;
      }
    }
  }

  void list_slips(const Group& group) {
    const int delays = group.list_grid_delays(static_cast<float>(model_.upsampling), distances_);
    for (int row = 0; row < model_.frequency.grid_rows; ++row) {
      for (int k = 0; k < delays; ++k) add_competitor(group, distances_[k], row, Floats{});
    }
  }

  void list_turns([[maybe_unused]] const Group& group) {
    if constexpr (Group::has_frequency) {
      const Mixture& mixture = group.mixture;
      const Floats size = abs(group.geometry.frequency);
      for (int k = 0; k < 2 * near_turns; ++k) {
        const Floats room = model_.frequency.limit + (k % 2 == 0 ? size : -size);
        const Floats error = at_most(room, mixture.turn_errors[k / 2]) / mixture.severe_turn;
        add_competitor(group, 0, turn_row(model_, 0) + k,
                       severity_at(mixture.log_turn_severities, error));
      }
    }
  }

  void list_lobes([[maybe_unused]] const Group& group) {
    if constexpr (Group::has_frequency) {
      const auto add = [&](float symbols, int row) {
        const Floats error = abs(group.geometry.row_frequency(row) - group.geometry.frequency);
        add_competitor(
            group, symbols * static_cast<float>(model_.upsampling), row,
            severity_at(group.mixture.log_turn_severities, error / group.mixture.severe_turn));
      };
      for (int k = 0; k < 2 * model_.frequency.lobe_count; ++k) add(0, lobe_row(model_, 0) + k);
      for (int row = 1; row < model_.frequency.grid_rows; ++row) {
        for (const float symbols : lobe_delays) add(symbols, row);
      }
    }
  }

  // Returns the lanes that it chose for.
  Ints choose(Range& range, Ints component, Floats uniform, Spot& spot, Floats& lambda) {
    if (range.begin == range.end) return Ints{};
    for (int k = range.begin; k < range.end; ++k) {
      log_boosts_[k] = range.tempering * log_boosts_[k] + (range.tempering - 1) * logs_[k];
      logs_[k] += log_boosts_[k];
    }
    range.log_total = log_sum(logs_ + range.begin, range.end - range.begin);
    const Ints aimed = component == range.component;
    Ints open = aimed;
    for (int k = range.begin; any(open); ++k) {
      uniform -= decay(logs_[k] - range.log_total);
      const Ints landed = k + 1 < range.end ? open & (uniform < 0) : open;
      if (!any(landed)) continue;
      spot.take(landed, offsets_[k].spot());
      lambda = landed ? lambdas_[k] : lambda;
      open &= ~landed;
    }
    return aimed;
  }

  // Turns gains and noise from the link's own law into ones from the tilted law.
  void tilt(Group& group, Ints aimed, const Spot& spot, Floats lambda) const {
    const Signal r = group.geometry.overlap(spot);
    const Floats independence = 1 - norm(r);
    const Floats noise_only = 1 - lambda * lambda * independence;
    const Floats inflation = 1 / (1 - lambda * independence);
    const Floats variance = 1 / (1 + lambda - lambda * inflation * norm(r));
    const Floats deviation = sqrt(variance);
    group.inflate(aimed, spot, inflation);
    Floats rate{};
    Signal coupling{};
    for (int block = 0, at = 0; block < model_.blocks; ++block) {
      if (block < distinct_) {
        const Signal a = truths_[block];
        const Signal b = amplitude_ * spot.of(group.signal(block));
        const Floats n = Lead::between(a, b, r, independence).exponent(lambda);
        rate = -n / noise_only;
        coupling = (variance * lambda) * (inflation * (conj(r) * b) - a);
      }
      for (int antenna = 0; antenna < model_.antennas; ++antenna, ++at) {
        const Phasors gain = GainTilt(model_, rate).applied_to(group.gains[at]);
        group.gains[at] = select(aimed, gain, group.gains[at]);
        group.noises[at] =
            select(aimed, deviation * group.noises[at] + coupling * gain, group.noises[at]);
      }
    }
  }

  // Each stage is a long chain of dependent steps, so several rivals go through it in turn.
  static constexpr int together = 8;

  struct Competitor {
    Floats independence;  // of its noise from the true delay's
    Floats highest;       // lambda, short of the first pole
    Floats lambda;
    Lead total;
    Lead* leads;  // [block]
  };

  // Any lambda below the first pole gives correct weights; the best one only saves draws.
  void tune(const Group& group, int first) {
    const int count = min(together, count_ - first);
    Competitor competitors[together];
    for (int k = 0; k < count; ++k) {
      competitors[k].leads = leads_ + k * distinct_;
      find_leads(competitors[k], offsets_[first + k], group);
    }
    for (int k = 0; k < count; ++k) guess_lambda(competitors[k]);
    for (int k = 0; distinct_ > 1 && k < count; ++k) {
      // Without data, the blocks hardly differ.
      if (faces_data_[first + k]) improve(competitors[k]);
    }
    for (int k = 0; k < count; ++k) bound(competitors[k], first + k);
  }

  SYNCBOUND_INLINE void find_leads(Competitor& competitor, const Offset& offset,
                                   const Group& group) const {
    const Signal r = group.geometry.overlap(offset);
    const Floats independence = at_least(1 - norm(r), least_independence);
    Lead total{};
    for (int block = 0; block < distinct_; ++block) {
      const Lead lead = competitor.leads[block] = Lead::between(
          truths_[block], amplitude_ * offset.of(group.signal(block)), r, independence);
      total = {total.excess + lead.excess, total.variance + lead.variance + independence};
    }
    competitor.independence = independence;
    competitor.total = total;
  }

  SYNCBOUND_INLINE void guess_lambda(Competitor& competitor) const {
    const float fading = model_.gain_variance;
    Floats pole = all<Floats>(-log_zero);
    for (int block = 0; block < distinct_; ++block) {
      const Lead& lead = competitor.leads[block];
      pole = min(pole, positive_root(fading * lead.excess,
                                     competitor.independence + fading * lead.variance));
    }
    const auto terms = static_cast<float>(distinct_ * model_.antennas);
    competitor.highest =
        min(max(terms / (terms + 1), least_part_of_pole), most_part_of_pole) * pole;
    competitor.lambda =
        min(at_least(-0.5F * competitor.total.excess * rough_inverse(competitor.total.variance), 0),
            competitor.highest);
  }

  SYNCBOUND_INLINE void bound(const Competitor& competitor, int index) {
    const Floats lambda = competitor.lambda;
    Floats log_bound{};
    Floats least_d = all<Floats>(-log_zero);
    Floats product = all<Floats>(1);
    for (int block = 0; block < distinct_; ++block) {
      const Floats n = competitor.leads[block].exponent(lambda);
      const Floats d =
          at_least(1 - lambda * lambda * competitor.independence - model_.gain_variance * n,
                   least_determinant);
      product *= d;
      if ((block & flush_mask_) == flush_mask_ || block + 1 == distinct_) {
        log_bound -= log(product);
        product = all<Floats>(1);
      }
      if (model_.gain_mean > 0) log_bound += model_.gain_mean * model_.gain_mean * n / d;
      least_d = min(least_d, d);
    }
    log_bound *=
        static_cast<float>(distinct_ > 1 ? model_.antennas : model_.antennas * model_.blocks);
    const Ints resolved =
        (lambda * norm(truths_[0]) < largest_exponent * least_d) | (log_bound < hopeless_log_bound);
    const Ints useful = (log_bound < 0) & (competitor.independence > least_independence) & resolved;
    lambdas_[index] = useful ? lambda : Floats{};
    logs_[index] = useful ? log_bound : Floats{};
  }

  // Of 1 - linear x - quadratic x^2, roughly.
  SYNCBOUND_INLINE static Floats positive_root(Floats linear, Floats quadratic) {
    const Floats half_sum = 0.5F * (abs(linear) + rough_root(linear * linear + 4 * quadratic));
    const Ints rising = linear > 0;
    return (rising ? all<Floats>(1) : half_sum) * rough_inverse(rising ? half_sum : quadratic);
  }

  // Newton steps on the log of the Chernoff bound, which is convex.
  void improve(Competitor& competitor) const {
    const Floats independence = competitor.independence;
    Floats lambda = competitor.lambda;
    const float fading = model_.gain_variance;
    const float steady = model_.gain_mean * model_.gain_mean;
    for (int step = 0; step < 2; ++step) {
      Floats slope{};
      Floats curvature{};
      for (int block = 0; block < model_.blocks; ++block) {
        const Lead& lead = competitor.leads[block];
        const Floats n = lead.exponent(lambda);
        const Floats n_slope = lead.excess + 2 * lambda * lead.variance;
        const Floats inverse = rough_inverse(1 - lambda * lambda * independence - fading * n);
        const Floats fall = (2 * lambda * independence + fading * n_slope) * inverse;
        const Floats bend = 2 * (independence + fading * lead.variance) * inverse;
        slope += fall;
        curvature += fall * fall + bend;
        if (steady > 0) {
          const Floats rise = (n_slope + n * fall) * inverse;
          slope += steady * rise;
          curvature += steady * (2 * rise * fall + (2 * lead.variance + n * bend) * inverse);
        }
      }
      lambda = min(max(lambda - slope * rough_inverse(curvature), shortest_newton_step * lambda),
                   competitor.highest);
    }
    competitor.lambda = lambda;
  }

  const GroupModel& model_;
  int count_ = 0;
  float* distances_;
  Offset* offsets_;
  bool* faces_data_;
  Floats* log_boosts_;  // of each rival's weight over its bound; its severity at first
  Floats* lambdas_;
  Floats* logs_;
  Lead* leads_;  // [rival of those tuned together][block]
  Signal* truths_;
  int distinct_;  // Without data, all blocks have one signal.
  float amplitude_;
  int flush_mask_;
  Range ranges_[4] = {{component_timing_error, &CompetitorTilt::list_near_misses, near_tempering},
                      {component_slip, &CompetitorTilt::list_slips, 1},
                      {component_residual_cfo, &CompetitorTilt::list_turns, near_tempering},
                      {component_sidelobe, &CompetitorTilt::list_lobes, 1}};
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
