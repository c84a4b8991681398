// The saddlepoint approximation of the RCUs bound, with one packet in each lane. This is the fast
// counterpart of tail/saddlepoint.cpp, and is tested against it.
//
// A symbol's loss is log(u) minus its information density, for a constellation of u points. A
// packet fails when its total loss exceeds its budget, which is what its symbols could carry minus
// the payload T.
#include "bound/mgf/vector/binary_symbols.hpp"
#include "bound/mgf/vector/lattice_symbols.hpp"
#include "bound/tail/kernel.hpp"
#include "bound/tail/vector/segment_rows.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {
namespace {

// The cumulant generating function (CGF) of loss - budget, at `zeta`.
template <class V>
struct CgfLanes {
  V zeta;
  V value;
  V mean;  // The tilted mean of the loss, which is the CGF's slope plus the budget.
  V curvature;
};

// Adds up the CGFs of the segments of one vector of packets. `Symbols` is BinarySymbols or
// LatticeSymbols, which give one symbol's moment generating function (MGF) through these functions:
//
//   start()             is called once, before all the others.
//   prepare(slot, row)  computes the quadrature nodes for a row of segments, and keeps them in a
//   slot. tilt(zeta)          sets the argument of the MGF. at(slot)            returns the MGF for
//   the row in that slot.
template <class Symbols>
class PacketRows {
 public:
  using V = typename Symbols::Vector;
  using T = Scalar<V>;

  PacketRows(const SaddleSearch& search, Arena& arena)
      : symbols_(search.model, kept_rows(search) + 1, arena),
        search_(search),
        rows_(arena.take<SegmentRow<V>>(search.task == SaddleTask::per_segment ? 0 : search.rows)),
        kept_(kept_rows(search)),
        capacity_(T(__builtin_log(static_cast<double>(search.model.set.points.count)))) {}

  void start() { symbols_.start(); }

  void prepare(const SaddleArrays<T>& arrays, int first_lane) {
    for (count_ = 0; count_ < search_.rows; ++count_) {
      rows_[count_] = load_row<V>(arrays.segments[count_], first_lane);
      if (!any(rows_[count_].symbols > 0)) break;
    }
    sort_rows(rows_, count_);
    for (int row = 0; row < min(count_, kept_); ++row) symbols_.prepare(row, rows_[row]);
    budget_ = load<V>(arrays.budget + first_lane);
  }

  [[nodiscard]] V budget() const { return budget_; }

  CgfLanes<V> at(V zeta) {
    symbols_.tilt(zeta);
    CgfLanes<V> sum = {zeta, {}, {}, {}};
    for (int row = 0; row < count_; ++row) {
      if (row >= kept_) symbols_.prepare(kept_, rows_[row]);
      add(min(row, kept_), rows_[row].symbols, sum);
    }
    sum.value += zeta * T(search_.threshold);
    return sum;
  }

  void evaluate_per_segment(const SaddleArrays<T>& arrays) {
    const V zeta = all<V>(arrays.zeta[0]);
    symbols_.tilt(zeta);
    for (int entry = 0; entry < search_.rows * batch_size; entry += lanes<V>) {
      const auto row = load_row<V>(arrays.segments[entry / batch_size], entry % batch_size);
      CgfLanes<V> point = {zeta, {}, {}, {}};
      if (any(row.symbols > 0)) {
        symbols_.prepare(0, row);
        add(0, row.symbols, point);
      }
      store(arrays.value + entry, point.value);
      store(arrays.slope + entry, point.mean - row.symbols * capacity_);
      store(arrays.curvature + entry, point.curvature);
    }
  }

 private:
  static int kept_rows(const SaddleSearch& search) {
    if (search.task != SaddleTask::solve) return 0;
    return min(search.rows, static_cast<int>(most_kept_bytes / Symbols::slot_bytes(search.model)));
  }

  SYNCBOUND_INLINE void add(int slot, V count, CgfLanes<V>& sum) {
    const LossMgf<V> symbol = symbols_.at(slot);
    const auto counted = count > 0;
    sum.value +=
        counted ? count * ((symbol.log_scale - sum.zeta * capacity_) + log(symbol.mass)) : V{};
    sum.mean += counted ? count * symbol.mean : V{};
    sum.curvature += counted ? count * symbol.variance : V{};
  }

  Symbols symbols_;
  V budget_{};
  const SaddleSearch& search_;
  SegmentRow<V>* rows_;
  int kept_;       // These first rows each have a slot. The other rows share one more slot.
  int count_ = 0;  // The number of rows that have a segment in some lane.
  T capacity_;     // The nats that one symbol can carry.
};

template <class V>
constexpr double cgf_of_sure_error =
    is_single<V> ? cgf_of_sure_error_rough : cgf_of_sure_error_precise;

constexpr int most_steps = 120;
// From this step on, every second step is a bisection, in case Newton's method has stalled.
constexpr int first_bisection = 6;

template <class V>
CgfLanes<V> select(Mask<V> mask, const CgfLanes<V>& a, const CgfLanes<V>& b) {
  return {mask ? a.zeta : b.zeta, mask ? a.value : b.value, mask ? a.mean : b.mean,
          mask ? a.curvature : b.curvature};
}

// Takes the last step without evaluating the CGF. The mean is modelled by the cubic that matches
// its value and derivative at both points. A lane stays at `point` unless the root of the slope is
// within `tolerance` standard deviations of it.
template <class V>
CgfLanes<V> extrapolate(const CgfLanes<V>& previous, const CgfLanes<V>& point, V budget,
                        Scalar<V> tolerance) {
  using T = Scalar<V>;
  const V slope = point.mean - budget;
  const V gap = point.zeta - previous.zeta;
  const V inverse = T(1) / gap;
  const V rise = (point.curvature - previous.curvature) * inverse;
  V step = -slope / point.curvature;
  // Rounding would swamp the fourth derivative of points that are close together.
  const V sag =
      point.curvature + previous.curvature - T(2) * (point.mean - previous.mean) * inverse;
  const V fourth = abs(step) < abs(gap) ? T(6) * sag * inverse * inverse : V{};
  const V third = rise + T(0.5) * gap * fourth;
  const auto usable = (gap != 0) & (slope * slope <= tolerance * tolerance * point.curvature) &
                      (abs(third * step) + abs(fourth * step * step) < T(0.3) * point.curvature);
  step = min(step - T(0.5) * third * step * step / (point.curvature + third * step),
             T(1) - point.zeta);
  const CgfLanes<V> refined = {
      point.zeta + step,
      point.value +
          step * (slope + step * (T(0.5) * point.curvature +
                                  step * (T(1.0 / 6) * third + T(1.0 / 24) * step * fourth))),
      point.mean + step * (point.curvature + step * (T(0.5) * third + T(1.0 / 6) * step * fourth)),
      point.curvature + step * (third + T(0.5) * step * fourth)};
  return select(usable, refined, point);
}

// Finds the saddlepoints by Newton's method, within a bracket. The method is applied to
// log(mean / budget), which stays nearly straight where strong blocks make the mean grow
// exponentially. The lanes of `done` stay at `start`.
template <class Symbols, class V>
CgfLanes<V> find_saddle(PacketRows<Symbols>& packets, V start, Mask<V> done) {
  using T = Scalar<V>;
  // These tolerances are in standard deviations. The first applies if the last step can be
  // extrapolated, and the second if it cannot.
  constexpr auto tolerance = T(is_single<V> ? 0.25 : 2e-4);
  constexpr auto strict_tolerance = T(is_single<V> ? 2e-3 : 1e-8);
  const V budget = at_least(packets.budget(), 1e-30);
  V low = all<V>(-1e30);
  V high = all<V>(2);  // A value above 1 means that zeta = 1 has not been tried.
  CgfLanes<V> point = packets.at(start);
  CgfLanes<V> previous = point;
  for (int iteration = 0; iteration < most_steps; ++iteration) {
    const V zeta = point.zeta;
    const V slope = point.mean - budget;
    // Extrapolation needs a previous point nearby, and a curvature that changes by only a few
    // percent over the remaining step.
    const V gap = abs(zeta - previous.zeta);
    const V moved = gap * gap * point.curvature;
    const V bend = abs((point.curvature - previous.curvature) * slope);
    const auto near = (moved * (T(1) + point.curvature / budget) < T(is_single<V> ? 40 : 0.06)) &
                      (bend < T(0.04) * gap * point.curvature * point.curvature);
    const V allowed =
        near ? all<V>(tolerance * tolerance) : all<V>(strict_tolerance * strict_tolerance);
    done |= (slope * slope <= allowed * point.curvature) | ((zeta >= 1) & (slope <= 0)) |
            (point.value < (zeta < 0 ? all<V>(cgf_of_sure_error<V>) : all<V>(cgf_of_no_error)));
    low = slope < 0 ? zeta : low;
    high = slope < 0 ? high : zeta;
    V next = zeta - log(point.mean / budget) * (point.mean / at_least(point.curvature, 1e-30));
    next = point.mean > T(1e-20) ? at_most(max(next, at_most(T(4) * zeta, -0.9)), 1) : all<V>(1);
    const V top = at_most(high, 1);
    const V middle =
        ((low < 0) & (top > 0)) ? V{} : T(0.5) * (max(low, at_most(T(4) * top, -0.9)) + top);
    const auto stalling = all<V>(iteration >= first_bisection ? iteration % 2 : 0) > 0;
    next = ((next > low) & (next < high) & ~stalling) ? next : middle;
    done |= next == zeta;
    if (!any(~done)) break;
    previous = select(done, previous, point);
    point = select(done, point, packets.at(done ? zeta : next));
  }

  return extrapolate(previous, point, budget, tolerance);
}

// Returns the log of exp(a^2 / 2 + a u) Q(a + u), which is one term of the approximation.
template <class V>
V log_tail_term(V a, V u) {
  using T = Scalar<V>;
  const V x = a + u;
  const V scaled = scaled_tail(abs(x));
  const V inside = x < 0 ? T(1) - exp(T(-0.5) * x * x) * scaled : scaled;
  return log(inside) + (x < 0 ? a * (T(0.5) * a + u) : T(-0.5) * u * u);
}

// This is log_saddlepoint_error of tail/saddlepoint.cpp. A packet with no budget is lost.
template <class V>
V log_error(const CgfLanes<V>& point, V budget) {
  using T = Scalar<V>;
  const V r = sqrt(clamp(point.curvature, 1e-20, 1e36));
  const V u = clamp((point.mean - budget) / r, -1e15, 1e15);
  const auto negative = point.zeta < 0;
  const V first = log_tail_term(abs(point.zeta) * r, negative ? u : -u);
  const V second = log_tail_term((T(1) - point.zeta) * r, u);
  const V success = exp(point.value + first) - exp(point.value + second);
  const V result =
      negative ? log(T(1) - clamp(success, 0, 0.75)) : point.value + log_add(first, second);
  return budget > 0 ? at_most(result, 0) : V{};
}

template <class Symbols, class T>
void evaluate(const SaddleSearch& search, const SaddleArrays<T>& arrays, void* scratch) {
  using V = typename Symbols::Vector;
  [[maybe_unused]] const FlushSubnormals flush;
  Arena arena(scratch);
  PacketRows<Symbols> packets(search, arena);
  packets.start();
  if (search.task == SaddleTask::per_segment) {
    packets.evaluate_per_segment(arrays);
    return;
  }
  for (int first = 0; first < batch_size; first += lanes<V>) {
    packets.prepare(arrays, first);
    const V start = load<V>(arrays.zeta + first);
    const bool solve = search.task == SaddleTask::solve;
    const CgfLanes<V> point =
        solve ? find_saddle(packets, start, packets.budget() <= 0) : packets.at(start);
    store(arrays.zeta + first, point.zeta);
    store(arrays.value + first, point.value);
    store(arrays.slope + first, point.mean - packets.budget());
    store(arrays.curvature + first, point.curvature);
    if (solve) store(arrays.log_error + first, log_error(point, packets.budget()));
  }
}

template <class Symbols>
std::size_t scratch_for(const SaddleSearch& search) {
  Arena arena(nullptr);
  const PacketRows<Symbols> packets(search, arena);
  return arena.used();
}

}  // namespace

std::size_t saddle_scratch(const SaddleSearch& search, bool single) {
  if (search.model.noise_nodes.count > 0) return scratch_for<LatticeSymbols>(search);
  return single ? scratch_for<BinarySymbols<Floats>>(search)
                : scratch_for<BinarySymbols<Doubles>>(search);
}

void saddles_single(const SaddleSearch& search, const SaddleArrays<float>& arrays, void* scratch) {
  search.model.noise_nodes.count > 0 ? evaluate<LatticeSymbols>(search, arrays, scratch)
                                     : evaluate<BinarySymbols<Floats>>(search, arrays, scratch);
}

void saddles_double(const SaddleSearch& search, const SaddleArrays<double>& arrays, void* scratch) {
  evaluate<BinarySymbols<Doubles>>(search, arrays, scratch);
}

}  // namespace syncbound::detail::SYNCBOUND_ISA

namespace syncbound::detail {
const SaddleKernels SaddleKernels::SYNCBOUND_ISA = {
    SYNCBOUND_ISA::saddle_scratch, SYNCBOUND_ISA::saddles_single, SYNCBOUND_ISA::saddles_double};
}  // namespace syncbound::detail
