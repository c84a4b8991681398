// Chernoff bounds on the probability that a competing hypothesis beats the true hypothesis, given
// the data. The competitor's lead is its metric less the true metric. The bound is
// Z = E exp(lambda * lead), over the gains and the noise.
#pragma once

#include "sampling/tilted/observation/vector/delay_range.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// The lead in one window. Let a and b be the signals at the true and the competing template, and
// let r be the templates' overlap. With the gain integrated out, the lead's moment generating
// function is exp(gain_mean^2 n / d) / d, where
//   n = lambda (excess + lambda variance),   d = 1 - lambda^2 (1 - |r|^2) - gain_variance n.
struct Lead {
  Floats excess;    // |b|^2 - |a|^2
  Floats variance;  // |a|^2 + |b|^2 - 2 Re(conj(b) r a)

  template <class Signal>
  SYNCBOUND_INLINE static Lead between(Signal a, Signal b, Signal r, Floats independence) {
    return {norm(b) - norm(a), norm(b - r * a) + independence * norm(a)};
  }
  // Returns n.
  [[nodiscard]] SYNCBOUND_INLINE Floats exponent(Floats lambda) const {
    return lambda * (excess + lambda * variance);
  }
};

// The lead of one competitor over all the blocks of a group.
struct GroupLead {
  Lead* blocks;         // [distinct block]
  Lead total;           // their sum, with the independence added to each variance
  Floats independence;  // 1 - |r|^2
  bool overlaps_data;   // whether the competing template can overlap data symbols
};

class ChernoffBounds {
 public:
  // Each stage is a long chain of dependent operations, so this many competitors pass through a
  // stage together.
  static constexpr int max_competitors = 8;

  ChernoffBounds(const GroupModel& model, int distinct_blocks, float amplitude)
      : model_(model),
        distinct_blocks_(distinct_blocks),
        log_mask_(amplitude < max_amplitude_for_products ? 3 : 0) {}

  // Finds each competitor's lambda and log Z. Both are 0 where a tilt would not help. Any lambda
  // below the first pole gives correct importance weights, and the best one only saves draws.
  // `true_energy` is |a|^2 in the first block.
  void find(const GroupLead* leads, int count, Floats true_energy, Floats* lambdas,
            Floats* log_bounds) const {
    Floats limits[max_competitors];
    for (int k = 0; k < count; ++k) {
      limits[k] = max_lambda(leads[k]);
      lambdas[k] = min(first_lambda(leads[k]), limits[k]);
    }
    for (int k = 0; distinct_blocks_ > 1 && k < count; ++k) {
      // Without data the blocks hardly differ, and the first lambda is good enough.
      if (leads[k].overlaps_data) lambdas[k] = improve_lambda(leads[k], lambdas[k], limits[k]);
    }
    for (int k = 0; k < count; ++k) evaluate(leads[k], true_energy, lambdas[k], log_bounds[k]);
  }

 private:
  // Below this amplitude, the product of four values of d fits in single precision. Four blocks
  // then share one logarithm.
  static constexpr float max_amplitude_for_products = 1e4;
  // Above some 90 dB, rounding would swamp the lead of a competitor whose metric equals the true
  // metric. A competitor then gets no tilt, unless its bound is so low that it is never picked.
  static constexpr float max_exponent = 1e5;
  static constexpr float negligible_log_bound = -200;
  static constexpr double min_determinant = 1e-6;  // a lower limit on d
  // The limit on lambda lies between these fractions of the first pole. The more windows there are,
  // the nearer to the pole the best lambda can be.
  static constexpr float min_fraction_of_pole = 0.75F;
  static constexpr float max_fraction_of_pole = 0.999F;
  static constexpr int newton_steps = 2;
  // A Newton step keeps at least this fraction of lambda, so that lambda stays positive.
  static constexpr float min_newton_factor = 0.25F;

  // Returns the positive root of 1 - linear x - quadratic x^2, roughly.
  SYNCBOUND_INLINE static Floats positive_root(Floats linear, Floats quadratic) {
    const Floats half_sum = 0.5F * (abs(linear) + rough_root(linear * linear + 4 * quadratic));
    const Ints rising = linear > 0;
    return (rising ? all<Floats>(1) : half_sum) * rough_inverse(rising ? half_sum : quadratic);
  }

  [[nodiscard]] SYNCBOUND_INLINE Floats max_lambda(const GroupLead& competitor) const {
    const float fading = model_.gain_variance;
    Floats pole = all<Floats>(-log_zero);
    for (int block = 0; block < distinct_blocks_; ++block) {
      const Lead& lead = competitor.blocks[block];
      pole = min(pole, positive_root(fading * lead.excess,
                                     competitor.independence + fading * lead.variance));
    }
    const auto windows = static_cast<float>(distinct_blocks_ * model_.antennas);
    return min(max(windows / (windows + 1), min_fraction_of_pole), max_fraction_of_pole) * pole;
  }

  // Returns the lambda that minimises a quadratic approximation of log Z.
  SYNCBOUND_INLINE static Floats first_lambda(const GroupLead& competitor) {
    return at_least(-0.5F * competitor.total.excess * rough_inverse(competitor.total.variance), 0);
  }

  // Takes Newton steps on log Z, which is convex in lambda.
  [[nodiscard]] Floats improve_lambda(const GroupLead& competitor, Floats lambda,
                                      Floats limit) const {
    const Floats independence = competitor.independence;
    const float fading = model_.gain_variance;
    const float line_of_sight = model_.gain_mean * model_.gain_mean;
    for (int step = 0; step < newton_steps; ++step) {
      Floats slope{};
      Floats curvature{};
      for (int block = 0; block < model_.blocks; ++block) {
        const Lead& lead = competitor.blocks[block];
        const Floats n = lead.exponent(lambda);
        const Floats n_slope = lead.excess + 2 * lambda * lead.variance;
        const Floats inverse = rough_inverse(1 - lambda * lambda * independence - fading * n);
        const Floats fall = (2 * lambda * independence + fading * n_slope) * inverse;  // -d' / d
        const Floats bend = 2 * (independence + fading * lead.variance) * inverse;     // -d'' / d
        slope += fall;
        curvature += fall * fall + bend;
        if (line_of_sight > 0) {
          const Floats rise = (n_slope + n * fall) * inverse;  // (n / d)'
          slope += line_of_sight * rise;
          curvature += line_of_sight * (2 * rise * fall + (2 * lead.variance + n * bend) * inverse);
        }
      }
      lambda =
          min(max(lambda - slope * rough_inverse(curvature), min_newton_factor * lambda), limit);
    }
    return lambda;
  }

  // Finds log Z at the chosen lambda, and sets both to 0 in the lanes where the tilt is useless.
  SYNCBOUND_INLINE void evaluate(const GroupLead& competitor, Floats true_energy,
                                 Floats& chosen_lambda, Floats& result) const {
    const Floats lambda = chosen_lambda;
    Floats log_bound{};
    Floats smallest_d = all<Floats>(-log_zero);
    Floats product = all<Floats>(1);
    for (int block = 0; block < distinct_blocks_; ++block) {
      const Floats n = competitor.blocks[block].exponent(lambda);
      const Floats d =
          at_least(1 - lambda * lambda * competitor.independence - model_.gain_variance * n,
                   min_determinant);
      product *= d;
      if ((block & log_mask_) == log_mask_ || block + 1 == distinct_blocks_) {
        log_bound -= log(product);
        product = all<Floats>(1);
      }
      if (model_.gain_mean > 0) log_bound += model_.gain_mean * model_.gain_mean * n / d;
      smallest_d = min(smallest_d, d);
    }
    log_bound *= static_cast<float>(distinct_blocks_ > 1 ? model_.antennas
                                                         : model_.antennas * model_.blocks);
    const Ints resolved =
        (lambda * true_energy < max_exponent * smallest_d) | (log_bound < negligible_log_bound);
    const Ints useful = (log_bound < 0) & (competitor.independence > min_independence) & resolved;
    chosen_lambda = useful ? lambda : Floats{};
    result = useful ? log_bound : Floats{};
  }

  const GroupModel& model_;
  int distinct_blocks_;
  int log_mask_;  // A logarithm is taken after each block whose index has all of these bits.
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
