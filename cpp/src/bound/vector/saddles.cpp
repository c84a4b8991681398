// The saddlepoint approximation, with packets across the lanes. It is the fast twin of
// tail/saddlepoint.cpp, and is tested against it.
#include "bound/kernel.hpp"
#include "bound/mgf/vector/binary_symbols.hpp"
#include "bound/mgf/vector/lattice_symbols.hpp"
#include "bound/vector/segment_rows.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {
namespace {

// The packets fail when their total loss exceeds a budget: what the blocks could carry, less T.
template <class V>
struct Point {
  V zeta;
  V value;  // of the cumulant generating function of loss - budget
  V mean;   // of the tilted loss
  V curvature;
};

// `Symbols` gives a symbol's generating function for each row of stretches that it has prepared.
template <class Symbols>
class PacketRows {
 public:
  using V = typename Symbols::Vector;
  using T = Scalar<V>;

  PacketRows(const SaddleSearch& search, Arena& arena)
      : symbols_(search.model, kept_rows(search) + 1, arena),
        search_(search),
        rows_(arena.take<SegmentRow<V>>(search.task == Task::apart ? 0 : search.rows)),
        kept_(kept_rows(search)),
        capacity_(T(__builtin_log(static_cast<double>(search.model.set.points.count)))) {}

  void start() { symbols_.start(); }

  void prepare(const Saddles<T>& saddles, int first_lane) {
    for (count_ = 0; count_ < search_.rows; ++count_) {
      rows_[count_] = load_row<V>(saddles.segments[count_], first_lane);
      if (!any(rows_[count_].symbols > 0)) break;
    }
    sort_rows(rows_, count_);
    for (int row = 0; row < min(count_, kept_); ++row) symbols_.prepare(row, rows_[row]);
    budget_ = load<V>(saddles.budget + first_lane);
  }

  [[nodiscard]] V budget() const { return budget_; }

  Point<V> at(V zeta) {
    symbols_.tilt(zeta);
    Point<V> sum = {zeta, {}, {}, {}};
    for (int row = 0; row < count_; ++row) {
      if (row >= kept_) symbols_.prepare(kept_, rows_[row]);
      add(min(row, kept_), rows_[row].symbols, sum);
    }
    sum.value += zeta * T(search_.threshold);
    return sum;
  }

  void evaluate_apart(const Saddles<T>& saddles) {
    const V zeta = all<V>(saddles.zeta[0]);
    symbols_.tilt(zeta);
    for (int entry = 0; entry < search_.rows * batch_size; entry += lanes<V>) {
      const auto row = load_row<V>(saddles.segments[entry / batch_size], entry % batch_size);
      Point<V> point = {zeta, {}, {}, {}};
      if (any(row.symbols > 0)) {
        symbols_.prepare(0, row);
        add(0, row.symbols, point);
      }
      store(saddles.value + entry, point.value);
      store(saddles.slope + entry, point.mean - row.symbols * capacity_);
      store(saddles.curvature + entry, point.curvature);
    }
  }

 private:
  static int kept_rows(const SaddleSearch& search) {
    if (search.task != Task::solve) return 0;
    return min(search.rows, static_cast<int>(most_kept_bytes / Symbols::slot_bytes(search.model)));
  }

  SYNCBOUND_INLINE void add(int slot, V count, Point<V>& sum) {
    const Tilted<V> one = symbols_.at(slot);
    const auto counted = count > 0;
    sum.value += counted ? count * ((one.log_scale - sum.zeta * capacity_) + log(one.mass)) : V{};
    sum.mean += counted ? count * one.mean : V{};
    sum.curvature += counted ? count * one.variance : V{};
  }

  Symbols symbols_;
  V budget_{};
  const SaddleSearch& search_;
  SegmentRow<V>* rows_;
  int kept_;       // rows whose nodes serve every zeta; the others share one more slot
  int count_ = 0;  // of the rows that are not empty in every lane
  T capacity_;     // of a symbol
};

template <class V>
constexpr double lost_below = is_single<V> ? -10 : -37;  // log(1 - error) that counts as none

template <class V>
Point<V> select(Mask<V> mask, const Point<V>& a, const Point<V>& b) {
  return {mask ? a.zeta : b.zeta, mask ? a.value : b.value, mask ? a.mean : b.mean,
          mask ? a.curvature : b.curvature};
}

// To the root of the cubic that has the mean and the curvature of both points, if it is within
// `tolerance` standard deviations of the second.
template <class V>
Point<V> extrapolate(const Point<V>& previous, const Point<V>& point, V budget,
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
  const Point<V> refined = {
      point.zeta + step,
      point.value +
          step * (slope + step * (T(0.5) * point.curvature +
                                  step * (T(1.0 / 6) * third + T(1.0 / 24) * step * fourth))),
      point.mean + step * (point.curvature + step * (T(0.5) * third + T(1.0 / 6) * step * fourth)),
      point.curvature + step * (third + T(0.5) * step * fourth)};
  return select(usable, refined, point);
}

// Newton's method on log(mean / budget), which stays nearly straight where strong blocks make the
// mean grow exponentially, within a bracket.
template <class Symbols, class V>
Point<V> find_saddle(PacketRows<Symbols>& packets, V start, Mask<V> done) {
  using T = Scalar<V>;
  constexpr auto tolerance = T(is_single<V> ? 0.25 : 2e-4);  // in standard deviations
  constexpr auto unaided = T(is_single<V> ? 2e-3 : 1e-8);    // the same, with no neighbour
  const V budget = at_least(packets.budget(), 1e-30);
  V low = all<V>(-1e30);
  V high = all<V>(2);  // stands for 1, not yet tried
  Point<V> point = packets.at(start);
  Point<V> previous = point;
  for (int iteration = 0; iteration < 120; ++iteration) {
    const V zeta = point.zeta;
    const V slope = point.mean - budget;
    // The step that is left is extrapolated. That needs a near neighbour, and a curvature that
    // changes by only a few percent on the way.
    const V gap = abs(zeta - previous.zeta);
    const V moved = gap * gap * point.curvature;
    const V bend = abs((point.curvature - previous.curvature) * slope);
    const auto near = (moved * (T(1) + point.curvature / budget) < T(is_single<V> ? 40 : 0.06)) &
                      (bend < T(0.04) * gap * point.curvature * point.curvature);
    const V allowed = near ? all<V>(tolerance * tolerance) : all<V>(unaided * unaided);
    done |= (slope * slope <= allowed * point.curvature) | ((zeta >= 1) & (slope <= 0)) |
            (point.value < (zeta < 0 ? all<V>(lost_below<V>) : all<V>(-800)));
    low = slope < 0 ? zeta : low;
    high = slope < 0 ? high : zeta;
    V next = zeta - log(point.mean / budget) * (point.mean / at_least(point.curvature, 1e-30));
    next = point.mean > T(1e-20) ? at_most(max(next, at_most(T(4) * zeta, -0.9)), 1) : all<V>(1);
    const V top = at_most(high, 1);
    const V middle =
        ((low < 0) & (top > 0)) ? V{} : T(0.5) * (max(low, at_most(T(4) * top, -0.9)) + top);
    const auto stalling = all<V>(iteration >= 6 ? iteration % 2 : 0) > 0;
    next = ((next > low) & (next < high) & ~stalling) ? next : middle;
    done |= next == zeta;
    if (!any(~done)) break;
    previous = select(done, previous, point);
    point = select(done, point, packets.at(done ? zeta : next));
  }

  return extrapolate(previous, point, budget, tolerance);
}

// log of exp(a^2 / 2 + a u) Q(a + u)
template <class V>
V log_branch(V a, V u) {
  using T = Scalar<V>;
  const V x = a + u;
  const V scaled = scaled_tail(abs(x));
  const V inside = x < 0 ? T(1) - exp(T(-0.5) * x * x) * scaled : scaled;
  return log(inside) + (x < 0 ? a * (T(0.5) * a + u) : T(-0.5) * u * u);
}

template <class V>
V log_error(const Point<V>& point, V budget) {
  using T = Scalar<V>;
  const V r = sqrt(clamp(point.curvature, 1e-20, 1e36));
  const V u = clamp((point.mean - budget) / r, -1e15, 1e15);
  const auto negative = point.zeta < 0;
  const V first = log_branch(abs(point.zeta) * r, negative ? u : -u);
  const V second = log_branch((T(1) - point.zeta) * r, u);
  const V success = exp(point.value + first) - exp(point.value + second);
  const V result =
      negative ? log(T(1) - clamp(success, 0, 0.75)) : point.value + log_add(first, second);
  return budget > 0 ? at_most(result, 0) : V{};
}

template <class Symbols, class T>
void evaluate(const SaddleSearch& search, const Saddles<T>& saddles, void* scratch) {
  using V = typename Symbols::Vector;
  [[maybe_unused]] const FlushSubnormals flush;
  Arena arena(scratch);
  PacketRows<Symbols> packets(search, arena);
  packets.start();
  if (search.task == Task::apart) {
    packets.evaluate_apart(saddles);
    return;
  }
  for (int first = 0; first < batch_size; first += lanes<V>) {
    packets.prepare(saddles, first);
    const V start = load<V>(saddles.zeta + first);
    const bool solve = search.task == Task::solve;
    const Point<V> point =
        solve ? find_saddle(packets, start, packets.budget() <= 0) : packets.at(start);
    store(saddles.zeta + first, point.zeta);
    store(saddles.value + first, point.value);
    store(saddles.slope + first, point.mean - packets.budget());
    store(saddles.curvature + first, point.curvature);
    if (solve) store(saddles.log_error + first, log_error(point, packets.budget()));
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
  if (search.model.noise.count > 0) return scratch_for<LatticeSymbols>(search);
  return single ? scratch_for<BinarySymbols<Floats>>(search)
                : scratch_for<BinarySymbols<Doubles>>(search);
}

void saddles_single(const SaddleSearch& search, const Saddles<float>& saddles, void* scratch) {
  search.model.noise.count > 0 ? evaluate<LatticeSymbols>(search, saddles, scratch)
                               : evaluate<BinarySymbols<Floats>>(search, saddles, scratch);
}

void saddles_double(const SaddleSearch& search, const Saddles<double>& saddles, void* scratch) {
  evaluate<BinarySymbols<Doubles>>(search, saddles, scratch);
}

}  // namespace syncbound::detail::SYNCBOUND_ISA

namespace syncbound::detail {
const SaddleKernels SaddleKernels::SYNCBOUND_ISA = {
    SYNCBOUND_ISA::saddle_scratch, SYNCBOUND_ISA::saddles_single, SYNCBOUND_ISA::saddles_double};
}  // namespace syncbound::detail
