// The moment generating function (MGF) of one BPSK or QPSK symbol, with one packet in each lane.
// This is the fast counterpart of mgf/block_mgf.cpp, and is tested against it.
//
// The transition matrix is circulant, so a segment's MGF is the mean of the transitions' MGFs, to
// the power of its number of symbols. Each transition needs one integral per axis.
#pragma once

#include "bound/mgf/kernel.hpp"
#include "bound/mgf/segment_row.hpp"
#include "bound/mgf/vector/binary_integral.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// Each slot holds the quadrature nodes of one row of segments. PacketRows, in
// tail/vector/saddles.cpp, describes the interface.
template <class V>
class BinarySymbols {
  using T = Scalar<V>;

  struct Slot {
    Mask<V> slipped;
    int transitions;
    bool any_slipped;  // If so, each integral has a second one for the opposite sent symbol.
    bool needs_grid;   // Whether any integral uses the KneeGrid.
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
    slot.any_slipped = any(slot.slipped);
    slot.transitions = any((row.isi_re != 0) | (row.isi_im != 0)) ? 2 * axes : 1;
    slot.needs_grid = false;

    // On each axis, the log-likelihood ratio is Gaussian with the standard deviation sigma. Its
    // mean has a part from each tap.
    const V scale = T(axes == 1 ? 4 : 2) * T(model_.s) * abs(row.estimate);
    const V sigma = scale * sqrt(T(axes == 1 ? 0.5 : 1) * row.noise);
    const auto on_axes = [&](V re, V im) -> Pair<V> {
      return {scale * (axes == 1 ? re : re - im), scale * (re + im)};
    };
    const Pair<V> gain = on_axes(row.gain_re, row.gain_im);
    const Pair<V> isi = on_axes(row.isi_re, row.isi_im);
    const V from_sent = scale * row.sent_tap;
    const V carried[2] = {gain.re, gain.im};
    const V previous[4][2] = {
        {isi.re, isi.im}, {-isi.re, -isi.im}, {-isi.im, isi.re}, {isi.im, -isi.re}};
    BinaryIntegral<V>* next = integrals_ + index * most_integrals(model_);
    for (int t = 0; t < slot.transitions; ++t) {
      for (int axis = 0; axis < axes; ++axis) {
        const V mean = carried[axis] + previous[t][axis];
        next->prepare(from_sent + mean, sigma, row.symbols > 0);
        slot.needs_grid |= next++->needs_grid();
        if (slot.any_slipped) next++->prepare(from_sent - mean, sigma, slot.slipped);
      }
    }
  }

  void tilt(V zeta) {
    zeta_ = zeta;
    grid_tilted_ = false;
  }

  [[nodiscard]] SYNCBOUND_INLINE LossMgf<V> at(int index) {
    const Slot& slot = slots_[index];
    if (slot.needs_grid && !grid_tilted_) {
      grid_.tilt(zeta_);
      grid_tilted_ = true;
    }
    const BinaryIntegral<V>* next = integrals_ + index * most_integrals(model_);
    const auto axis = [&] {
      const LossMgf<V> aligned = next++->at(zeta_, grid_);
      if (!slot.any_slipped) return aligned;
      // In a slipped block, the sent symbol is the opposite of the received one half of the time.
      return select(slot.slipped, of_mixture(aligned, next++->at(zeta_, grid_)), aligned);
    };
    const auto transition = [&] {
      const LossMgf<V> first = axis();
      return model_.set.axes == 1 ? first : of_sum(first, axis());
    };
    const auto two_transitions = [&] {
      const LossMgf<V> first = transition();
      return of_mixture(first, transition());
    };
    if (slot.transitions == 1) return transition();
    const LossMgf<V> first = two_transitions();
    return slot.transitions == 2 ? first : of_mixture(first, two_transitions());
  }

 private:
  static int most_integrals(const SymbolModel& model) {
    const int axes = model.set.axes;
    return axes * (model.has_isi ? 2 * axes : 1) * (model.has_slips ? 2 : 1);
  }

  KneeGrid<V> grid_;
  V zeta_{};
  const SymbolModel& model_;
  Slot* slots_;
  BinaryIntegral<V>* integrals_;
  bool grid_tilted_ = false;
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
