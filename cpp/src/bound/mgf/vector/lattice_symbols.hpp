// A quick stand-in for the generating function of a symbol of any constellation, with packets
// across the lanes. Its interference is all noise, and one fixed lattice takes every integral, so
// that Newton's steps reuse the losses. Averages correct it on a subsample.
#pragma once

#include "bound/mgf/kernel.hpp"
#include "bound/mgf/segment_row.hpp"
#include "bound/mgf/vector/competitors.hpp"
#include "bound/mgf/vector/tilted.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

class LatticeSymbols {
 public:
  using Vector = Floats;

  static std::size_t slot_bytes(const SymbolModel& model) { return sizeof(Floats) * size(model); }

  LatticeSymbols(const SymbolModel& model, int slots, Arena& arena)
      : model_(model),
        losses_(arena.take<Floats>(slots, size(model))),
        scratch_(arena.take<Floats>(lattice_scratch(model.noise, model.set.competitors))),
        log2_weights_(arena.take<float>(model.noise.count)) {}

  void start() {
    if (model_.set.axes == 2) match_other_axis();
    const PointList nodes = model_.noise;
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
    Floats* next = losses_ + slot * size(model_);
    // Each integral has the loss without noise, and then the others less that.
    const auto add = [&](auto sent, auto mean) {
      const Competitors<decltype(sent)> competitors(set.competitors, sent, row.estimate,
                                                    all<Floats>(model_.s));
      const Floats centre = *next++ = competitors.loss(mean);
      competitors.on_lattice(
          model_.noise, mean, deviation, scratch_,
          [&](int /*node*/, Floats loss) { *next++ = clamp(loss - centre, -steepest, steepest); });
    };
    for (int k = 0; k < sources(set).count; ++k) {
      const auto sent = in_all_lanes<Phasors>(sources(set).at[k]);
      if (set.axes == 0) {
        add(sent, mismatch * sent);
      } else {
        add(sent.re, mismatch.re * sent.re + cross_level_ * mismatch.im);
      }
    }
  }

  void tilt(Floats zeta) { zeta_ = zeta; }

  [[nodiscard]] Tilted<Floats> at(int slot) const {
    const int count = sources(model_.set).count;
    const Floats* next = losses_ + slot * size(model_);
    Tilted<Floats> sum = integral(next);
    for (int k = 1; k < count; ++k) {
      sum = either(sum, integral(next));
      sum.mass *= 2;
    }
    sum.mass /= static_cast<float>(count);
    return model_.set.axes == 2 ? both(sum, sum) : sum;
  }

 private:
  // Both keep the moments, and products of two, in range. A packet that reaches them is lost.
  static constexpr double steepest = 1e9;
  static constexpr double largest_log2_term = 40;

  // What is sent in each integral.
  static PointList sources(const SymbolSet& set) {
    return set.axes > 0 ? set.competitors : set.representatives;
  }
  static int size(const SymbolModel& model) {
    return sources(model.set).count * (model.noise.count + 1);
  }

  // A phase error brings the other axis into this one. That is taken as two levels plus noise, with
  // the same second and fourth cumulants. By symmetry, one of the two levels will do.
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

  SYNCBOUND_INLINE Tilted<Floats> integral(const Floats*& next) const {
    const Floats centre = *next++;
    const Floats in_bits = zeta_ * static_cast<float>(1 / ln2);
    Moments<Floats> moments = {zeta_ * centre, centre, {}};
    for (int k = 0; k < model_.noise.count; ++k, ++next)
      moments.add(power_of_two(at_most(in_bits * *next + log2_weights_[k], largest_log2_term)),
                  *next);
    return moments.tilted();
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
