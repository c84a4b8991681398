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
        distances_(arena.take<float>(most_rivals(model))),
        lambdas_(arena.take<Floats>(most_rivals(model))),
        logs_(arena.take<Floats>(most_rivals(model))),
        leads_(arena.take<Lead>(model.blocks, together)),
        truths_(arena.take<Signal>(model.blocks)),
        distinct_(model.data_symbols > 0 ? model.blocks : 1),
        amplitude_(model.root_snr * model.root_pilots),
        flush_mask_(amplitude_ < 1e4F ? 3 : 0) {}

  // Returns whether the delay's range leaves room for a slip.
  bool prepare(const Geometry<Signal>& geometry, const GroupData<Signal>& data) {
    count_ = 0;
    for (int block = 0; block < distinct_; ++block) {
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
        distances_[count_] = static_cast<float>(side) * distance;
        offsets_[count_] = geometry.at(distances_[count_]);
        ++count_;
      }
    }
    for (int first = 0; first < count_; first += together) tune(geometry, data, first);
    log_bound_ = count_ > 0 ? log_sum(logs_, count_) : all<Floats>(log_zero);
    return count_ > 0;
  }

  // The log of the sum of the rivals' Chernoff bounds.
  [[nodiscard]] Floats log_bound() const { return log_bound_; }

  void choose(const Geometry<Signal>& geometry, Floats uniform, Spot& spot, Floats& lambda) const {
    Floats distance = all<Floats>(distances_[0]);
    lambda = lambdas_[0];
    for (int k = 1; k < count_; ++k) {
      uniform -= decay(logs_[k - 1] - log_bound_);
      distance = uniform >= 0 ? all<Floats>(distances_[k]) : distance;
      lambda = uniform >= 0 ? lambdas_[k] : lambda;
    }
    spot = geometry.at(distance);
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

  // Each stage is a long chain of dependent steps, so several rivals go through it in turn.
  static constexpr int together = 8;

  struct Rival {
    Floats independence;  // of its noise from the true delay's
    Floats highest;       // lambda, short of the first pole
    Floats lambda;
    Lead total;
    Lead* leads;  // [block]
  };

  // Any lambda below the first pole gives correct weights; the best one only saves draws.
  void tune(const Geometry<Signal>& geometry, const GroupData<Signal>& data, int first) {
    const int count = min(together, count_ - first);
    Rival rivals[together];
    for (int k = 0; k < count; ++k) {
      rivals[k].leads = leads_ + k * distinct_;
      find_leads(rivals[k], offsets_[first + k], geometry, data);
    }
    for (int k = 0; k < count; ++k) guess_lambda(rivals[k]);
    for (int k = 0; distinct_ > 1 && k < count; ++k) {
      // Before the true delay there are no data, so the blocks hardly differ.
      if (distances_[first + k] > 0) improve(rivals[k]);
    }
    for (int k = 0; k < count; ++k) bound(rivals[k], first + k);
  }

  SYNCBOUND_INLINE void find_leads(Rival& rival, const Offset& offset,
                                   const Geometry<Signal>& geometry,
                                   const GroupData<Signal>& data) const {
    const Signal r = geometry.overlap(offset);
    const Floats independence = at_least(1 - norm(r), least_independence);
    Lead total{};
    for (int block = 0; block < distinct_; ++block) {
      const Lead lead = rival.leads[block] = Lead::between(
          truths_[block], amplitude_ * offset.of(data.signal(block)), r, independence);
      total = {total.excess + lead.excess, total.variance + lead.variance + independence};
    }
    rival.independence = independence;
    rival.total = total;
  }

  SYNCBOUND_INLINE void guess_lambda(Rival& rival) const {
    const float fading = model_.gain_variance;
    Floats pole = all<Floats>(1e30);
    for (int block = 0; block < distinct_; ++block) {
      const Lead& lead = rival.leads[block];
      pole = min(pole,
                 positive_root(fading * lead.excess, rival.independence + fading * lead.variance));
    }
    const auto terms = static_cast<float>(distinct_ * model_.antennas);
    rival.highest = min(max(terms / (terms + 1), 0.75F), 0.999F) * pole;
    rival.lambda =
        min(at_least(-0.5F * rival.total.excess * rough_inverse(rival.total.variance), 0),
            rival.highest);
  }

  SYNCBOUND_INLINE void bound(const Rival& rival, int index) {
    const Floats lambda = rival.lambda;
    Floats log_bound{};
    Floats least_d = all<Floats>(1e30);
    Floats product = all<Floats>(1);
    for (int block = 0; block < distinct_; ++block) {
      const Floats n = rival.leads[block].exponent(lambda);
      const Floats d =
          at_least(1 - lambda * lambda * rival.independence - model_.gain_variance * n, 1e-6);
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
    // Above some 90 dB, rounding would swamp the lead of a rival that ties.
    const Ints resolved = (lambda * norm(truths_[0]) < 1e5F * least_d) | (log_bound < -200);
    const Ints useful = (log_bound < 0) & (rival.independence > least_independence) & resolved;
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
  void improve(Rival& rival) const {
    const Floats independence = rival.independence;
    Floats lambda = rival.lambda;
    const float fading = model_.gain_variance;
    const float steady = model_.gain_mean * model_.gain_mean;
    for (int step = 0; step < 2; ++step) {
      Floats slope{};
      Floats curvature{};
      for (int block = 0; block < model_.blocks; ++block) {
        const Lead& lead = rival.leads[block];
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
      lambda = min(max(lambda - slope * rough_inverse(curvature), 0.25F * lambda), rival.highest);
    }
    rival.lambda = lambda;
  }

  const GroupModel& model_;
  Offset* offsets_;
  float* distances_;  // from the true delay, in samples
  Floats* lambdas_;
  Floats* logs_;
  Lead* leads_;  // [rival of those tuned together][block]
  Signal* truths_;
  int distinct_;  // Without data, all blocks have one signal.
  float amplitude_;
  int flush_mask_;  // A log is taken of four determinants at once, where their product fits.
  int count_ = 0;
  Floats log_bound_{};
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
