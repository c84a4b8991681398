// The generating function of a symbol of BPSK or QPSK, with packets across the lanes. It is the
// fast twin of mgf/block_mgf.cpp, and is tested against it.
//
// The transition matrix is circulant, so a stretch's generating function is the mean over the
// transitions, to the power of its symbols. Each transition has one integral an axis.
#pragma once

#include "bound/mgf/kernel.hpp"
#include "bound/mgf/segment_row.hpp"
#include "bound/mgf/vector/binary_integral.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

template <class V>
class BinarySymbols {
  using T = Scalar<V>;

  struct Slot {
    Mask<V> slipped;
    int transitions;
    bool mirrored;
    bool needs_grid;
  };

 public:
  using Vector = V;

  static std::size_t slot_bytes(const SymbolModel& model) {
    return sizeof(Slot) + most_integrals(model) * sizeof(BinaryIntegral<V>);
  }

  BinarySymbols(const SymbolModel& model, int slots, Arena& arena)
      : model_(model),
        slots_(arena.take<Slot>(slots)),
        integrals_(arena.take<BinaryIntegral<V>>(slots, most_integrals(model))) {}

  void start() { grid_.fill(); }

  void prepare(int index, const SegmentRow<V>& row) {
    const int axes = model_.set.axes;
    Slot& slot = slots_[index];
    slot.slipped = row.estimate < 0;
    slot.mirrored = any(slot.slipped);
    slot.transitions = any((row.leak_re != 0) | (row.leak_im != 0)) ? 2 * axes : 1;
    slot.needs_grid = false;

    // Of the log-likelihood ratio on each axis.
    const V scale = T(axes == 1 ? 4 : 2) * T(model_.s) * abs(row.estimate);
    const V sigma = scale * sqrt(T(axes == 1 ? 0.5 : 1) * row.noise);
    const auto on_axes = [&](V re, V im) -> Pair<V> {
      return {scale * (axes == 1 ? re : re - im), scale * (re + im)};
    };
    const Pair<V> gain = on_axes(row.gain_re, row.gain_im);
    const Pair<V> leak = on_axes(row.leak_re, row.leak_im);
    const V own = scale * row.own;
    const V carried[2] = {gain.re, gain.im};
    const V previous[4][2] = {
        {leak.re, leak.im}, {-leak.re, -leak.im}, {-leak.im, leak.re}, {leak.im, -leak.re}};
    BinaryIntegral<V>* next = integrals_ + index * most_integrals(model_);
    for (int t = 0; t < slot.transitions; ++t) {
      for (int axis = 0; axis < axes; ++axis) {
        const V mean = carried[axis] + previous[t][axis];
        next->prepare(own + mean, sigma, row.symbols > 0);
        slot.needs_grid |= next++->needs_grid();
        if (slot.mirrored) next++->prepare(own - mean, sigma, slot.slipped);
      }
    }
  }

  void tilt(V zeta) {
    zeta_ = zeta;
    grid_tilted_ = false;
  }

  [[nodiscard]] SYNCBOUND_INLINE Tilted<V> at(int index) {
    const Slot& slot = slots_[index];
    if (slot.needs_grid && !grid_tilted_) {
      grid_.tilt(zeta_);
      grid_tilted_ = true;
    }
    const BinaryIntegral<V>* next = integrals_ + index * most_integrals(model_);
    const auto axis = [&] {
      const Tilted<V> aligned = next++->at(zeta_, grid_);
      if (!slot.mirrored) return aligned;
      // In a slipped block, the symbol that was sent is as likely the opposite of what arrives.
      return select(slot.slipped, either(aligned, next++->at(zeta_, grid_)), aligned);
    };
    const auto transition = [&] {
      const Tilted<V> first = axis();
      return model_.set.axes == 1 ? first : both(first, axis());
    };
    const auto pair = [&] {
      const Tilted<V> first = transition();
      return either(first, transition());
    };
    if (slot.transitions == 1) return transition();
    const Tilted<V> first = pair();
    return slot.transitions == 2 ? first : either(first, pair());
  }

 private:
  static int most_integrals(const SymbolModel& model) {
    const int axes = model.set.axes;
    return axes * (model.leaks ? 2 * axes : 1) * (model.slips ? 2 : 1);
  }

  KneeGrid<V> grid_;
  V zeta_{};
  const SymbolModel& model_;
  Slot* slots_;
  BinaryIntegral<V>* integrals_;
  bool grid_tilted_ = false;
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
