// Draws that are aimed at a slip. Given the data, "a rival delay beats the true one" is a
// quadratic form in Gaussians crossing zero. So each rival has a Chernoff bound Z and a tilt
// exp(lambda * its lead) in closed form; a rival is picked in proportion to Z.
#pragma once

#include <initializer_list>

#include "kernels/vector/group_data.hpp"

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

template <class Signal>
class GroupSlips {
 public:
  GroupSlips(const GroupModel& model, Arena& arena)
      : model_(model),
        offsets_(arena.take<Offset>(most_rivals(model))),
        lambdas_(arena.take<Floats>(most_rivals(model))),
        logs_(arena.take<Floats>(most_rivals(model))),
        leads_(arena.take<Lead>(model.blocks)),
        truths_(arena.take<Signal>(model.blocks)),
        amplitude_(model.root_snr * model.root_pilots),
        flush_mask_(amplitude_ < 1e4F ? 3 : 0) {}

  // Returns whether the delay's range leaves room for a slip.
  bool prepare(const Geometry<Signal>& geometry, const GroupData<Signal>& data) {
    count_ = 0;
    for (int block = 0; block < model_.blocks; ++block) {
      truths_[block] = amplitude_ * geometry.truth.of(data.signal(block));
    }
    const int before = geometry.start - model_.margin + 1;  // room, in samples
    const int after = model_.intervals - before + 1;
    for (const int side : {-1, 1}) {
      const int room = side < 0 ? before : after;
      for (int k = 0; room > model_.upsampling; ++k) {
        const float distance =
            static_cast<float>(model_.upsampling) + static_cast<float>(k) * model_.rival_spacing;
        if (distance >= static_cast<float>(room) + model_.rival_spacing / 2) break;
        offsets_[count_] = geometry.at(static_cast<float>(side) * distance);
        tune(geometry, data, count_++);
      }
    }
    log_bound_ = count_ > 0 ? log_sum(logs_, count_) : all<Floats>(log_zero);
    return count_ > 0;
  }

  // The log of the sum of the rivals' Chernoff bounds.
  [[nodiscard]] Floats log_bound() const { return log_bound_; }

  void choose(Floats uniform, Spot& spot, Floats& lambda) const {
    spot = offsets_[0].spot();
    lambda = lambdas_[0];
    for (int k = 1; k < count_; ++k) {
      uniform -= exp(logs_[k - 1] - log_bound_);
      const Ints onward = uniform >= 0;
      spot = select(onward, offsets_[k].spot(), spot);
      lambda = onward ? lambdas_[k] : lambda;
    }
  }

  // The log density of these draws over the link's own, given the data.
  Floats log_ratio(const Floats* energy, const Floats* step_energy, Floats true_metric) {
    for (int k = 0; k < count_; ++k) {
      logs_[k] = lambdas_[k] * (offsets_[k].metric(energy, step_energy) - true_metric);
    }
    return log_sum(logs_, count_) - log_bound_;
  }

 private:
  static int most_rivals(const GroupModel& model) {
    return static_cast<int>(static_cast<float>(model.intervals + 1) / model.rival_spacing) + 4;
  }

  // Any lambda below the first pole gives correct weights; the best one only saves draws.
  void tune(const Geometry<Signal>& geometry, const GroupData<Signal>& data, int rival) {
    const Offset& offset = offsets_[rival];
    const Signal r = geometry.overlap(offset);
    const Floats independence = at_least(1 - norm(r), least_independence);
    const int distinct = model_.data_symbols > 0 ? model_.blocks : 1;
    const float fading = model_.gain_variance;
    Lead total{};
    Floats inverse_pole{};
    for (int block = 0; block < distinct; ++block) {
      const Lead lead = leads_[block] = Lead::between(
          truths_[block], amplitude_ * offset.of(data.signal(block)), r, independence);
      total = {total.excess + lead.excess, total.variance + lead.variance + independence};
      inverse_pole = max(inverse_pole,
                         inverse_root(fading * lead.excess, independence + fading * lead.variance));
    }
    const auto terms = static_cast<float>(distinct * model_.antennas);
    const Floats highest = max(terms / (terms + 1), 0.75F) / inverse_pole;
    Floats lambda = min(at_least(-0.5F * total.excess / total.variance, 0), highest);
    // Before the true delay there are no data, so the blocks hardly differ.
    if (distinct > 1 && offset.position > geometry.start)
      lambda = improve(lambda, highest, independence);

    Floats log_bound{};
    Floats least_d = all<Floats>(1e30);
    Floats product = all<Floats>(1);
    for (int block = 0; block < distinct; ++block) {
      const Floats n = leads_[block].exponent(lambda);
      const Floats d = at_least(1 - lambda * lambda * independence - fading * n, 1e-6);
      product *= d;
      if ((block & flush_mask_) == flush_mask_ || block + 1 == distinct) {
        log_bound -= log(product);
        product = all<Floats>(1);
      }
      if (model_.gain_mean > 0) log_bound += model_.gain_mean * model_.gain_mean * n / d;
      least_d = min(least_d, d);
    }
    log_bound *= static_cast<float>(model_.antennas * model_.blocks) / static_cast<float>(distinct);
    // Above some 90 dB, rounding would swamp the lead of a rival that ties.
    const Ints resolved = (lambda * norm(truths_[0]) < 1e5F * least_d) | (log_bound < -200);
    const Ints useful = (log_bound < 0) & (independence > least_independence) & resolved;
    lambdas_[rival] = useful ? lambda : Floats{};
    logs_[rival] = useful ? log_bound : Floats{};
  }

  // 1 / x for the positive root of 1 - linear x - quadratic x^2.
  SYNCBOUND_INLINE static Floats inverse_root(Floats linear, Floats quadratic) {
    const Floats half_sum = 0.5F * (abs(linear) + sqrt(linear * linear + 4 * quadratic));
    return linear > 0 ? half_sum : quadratic / half_sum;
  }

  // Newton steps on the log of the Chernoff bound, which is convex.
  [[nodiscard]] Floats improve(Floats lambda, Floats highest, Floats independence) const {
    const float fading = model_.gain_variance;
    const float steady = model_.gain_mean * model_.gain_mean;
    for (int step = 0; step < 2; ++step) {
      Floats slope{};
      Floats curvature{};
      for (int block = 0; block < model_.blocks; ++block) {
        const Lead& lead = leads_[block];
        const Floats n = lead.exponent(lambda);
        const Floats n_slope = lead.excess + 2 * lambda * lead.variance;
        const Floats inverse = 1 / (1 - lambda * lambda * independence - fading * n);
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
      lambda = min(max(lambda - slope / curvature, 0.25F * lambda), highest);
    }
    return lambda;
  }

  const GroupModel& model_;
  Offset* offsets_;
  Floats* lambdas_;
  Floats* logs_;
  Lead* leads_;
  Signal* truths_;
  float amplitude_;
  int flush_mask_;  // A log is taken of four determinants at once, where their product fits.
  int count_ = 0;
  Floats log_bound_{};
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
