// A quick surrogate for the moment generating function (MGF) of one symbol of any constellation,
// with one packet in each lane. It treats all ISI as noise, and uses one fixed noise lattice for
// every integral, so that the Newton steps reuse the losses. An average over channels corrects its
// bias on a subsample of the packets.
#pragma once

#include "bound/mgf/kernel.hpp"
#include "bound/mgf/segment_row.hpp"
#include "bound/mgf/vector/competitors.hpp"
#include "bound/mgf/vector/loss_mgf.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// Each slot holds the losses of one row of segments. PacketRows, in tail/vector/saddles.cpp,
// describes the interface.
class LatticeSymbols {
 public:
  using Vector = Floats;

  static std::size_t slot_bytes(const SymbolModel& model) {
    return sizeof(Floats) * slot_vectors(model);
  }

  LatticeSymbols(const SymbolModel& model, int slots, Arena& arena)
      : model_(model),
        losses_(arena.take<Floats>(slots, slot_vectors(model))),
        scratch_(arena.take<Floats>(lattice_scratch(model.noise_nodes, model.set.competitors))),
        log2_weights_(arena.take<float>(model.noise_nodes.count)) {}

  void start() {
    if (model_.set.axes == 2) match_other_axis();
    const PointList nodes = model_.noise_nodes;
    double total = 0;
    for (int k = 0; k < nodes.count; ++k) {
      log2_weights_[k] = -(nodes.at[k].re * nodes.at[k].re + nodes.at[k].im * nodes.at[k].im);
      total += __builtin_expf(log2_weights_[k]);
    }
    const double log_total = __builtin_log(total);
    for (int k = 0; k < nodes.count; ++k)
      log2_weights_[k] = static_cast<float>((log2_weights_[k] - log_total) / ln2);
  }

  void prepare(int slot, const SegmentRow<Floats>& row) {
    const SymbolSet& set = model_.set;
    const Phasors mismatch = {row.gain_re - row.estimate, row.gain_im};
    const Floats deviation = sqrt(row.noise + cross_noise_ * row.gain_im * row.gain_im);
    Floats* next = losses_ + slot * slot_vectors(model_);
    // Each integral stores the loss without noise, and then each node's loss relative to that.
    const auto add = [&](auto sent, auto mean) {
      const Competitors<decltype(sent)> competitors(set.competitors, sent, row.estimate,
                                                    all<Floats>(model_.s));
      const Floats centre = *next++ = competitors.loss(mean);
      competitors.on_lattice(
          model_.noise_nodes, mean, deviation, scratch_, [&](int /*node*/, Floats loss) {
            *next++ = clamp(loss - centre, -largest_loss_change, largest_loss_change);
          });
    };
    for (int k = 0; k < sent_points(set).count; ++k) {
      const auto sent = in_all_lanes<Phasors>(sent_points(set).at[k]);
      if (set.axes == 0) {
        add(sent, mismatch * sent);
      } else {
        add(sent.re, mismatch.re * sent.re + cross_level_ * mismatch.im);
      }
    }
  }

  void tilt(Floats zeta) { zeta_ = zeta; }

  [[nodiscard]] LossMgf<Floats> at(int slot) const {
    const int count = sent_points(model_.set).count;
    const Floats* next = losses_ + slot * slot_vectors(model_);
    LossMgf<Floats> sum = integral(next);
    for (int k = 1; k < count; ++k) {
      sum = of_mixture(sum, integral(next));
      sum.mass *= 2;
    }
    sum.mass /= static_cast<float>(count);
    return model_.set.axes == 2 ? of_sum(sum, sum) : sum;
  }

 private:
  // These limits keep the moments, and the products of two moments, within the range of a float. A
  // packet that reaches either limit is lost.
  static constexpr double largest_loss_change = 1e9;
  static constexpr double largest_log2_term = 40;

  // Returns the sent point or level of each integral.
  static PointList sent_points(const SymbolSet& set) {
    return set.axes > 0 ? set.competitors : set.representatives;
  }
  static int slot_vectors(const SymbolModel& model) {
    return sent_points(model.set).count * (model.noise_nodes.count + 1);
  }

  // A phase error makes the other axis interfere with this one. That interference is modelled as
  // two levels plus Gaussian noise, with the same second and fourth cumulants. By symmetry, it is
  // enough to integrate for one of the two levels.
  void match_other_axis() {
    const PointList levels = model_.set.competitors;
    constexpr float power = 0.5F;
    float fourth = -3 * power * power;
    for (int k = 0; k < levels.count; ++k) {
      const float energy = levels.at[k].re * levels.at[k].re;
      fourth += energy * energy / static_cast<float>(levels.count);
    }
    const float discrete = __builtin_sqrtf(max(-fourth / 2, 0.0F));
    cross_level_ = __builtin_sqrtf(discrete);
    cross_noise_ = 2 * max(power - discrete, 0.0F);
  }

  SYNCBOUND_INLINE LossMgf<Floats> integral(const Floats*& next) const {
    const Floats centre = *next++;
    const Floats zeta_base_two = zeta_ * static_cast<float>(1 / ln2);
    Moments<Floats> moments = {zeta_ * centre, centre, {}};
    for (int k = 0; k < model_.noise_nodes.count; ++k, ++next)
      moments.add(
          power_of_two(at_most(zeta_base_two * *next + log2_weights_[k], largest_log2_term)),
          *next);
    return moments.mgf();
  }

  Floats zeta_{};
  const SymbolModel& model_;
  Floats* losses_;
  Floats* scratch_;
  float* log2_weights_;
  float cross_level_ = 0;
  float cross_noise_ = 0;
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
