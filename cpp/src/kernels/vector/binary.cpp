// The saddlepoint approximation for BPSK and QPSK, with packets across the lanes. It is the fast
// twin of mgf/ and tail/saddlepoint.cpp, and is tested against them.
#include "kernels/vector/binary_integral.hpp"
#include "kernels/vector/entries.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {
namespace {

// The transition matrix is circulant, so a block's generating function is the mean over the
// transitions, to the power of its symbols. Each transition has one integral an axis.
template <class V>
class BinaryBlock {
  using T = Scalar<V>;

 public:
  static int most_integrals(const BinaryLink& link) {
    return 2 * link.axes * link.axes * (link.erase ? 1 : 2);
  }

  // Takes its integrals from `next` on.
  void prepare(const BinaryLink& link, const Packets<T>& packets, int row,
               BinaryIntegral<V>*& next) {
    const V error = abs(load<V>(packets.timing_error + row));
    slipped_ = error > 1;
    counted_ = link.erase ? ~slipped_ : ~Mask<V>{};
    mirrored_ = !link.erase && any(slipped_);
    axes_ = link.axes;
    transitions_ = any(error != 0) ? 2 * axes_ : 1;
    const V whole = (at_most(error, 1 << 21) - T(0.5) + rounder<V>)-rounder<V>;
    const V fraction = clamp(error - whole, 0, 1);
    const V leak = slipped_ ? (fraction < 1 ? fraction : V{}) : error;  // 1 - delta

    const V scale = T(link.s) * load<V>(packets.estimate + row);
    const V sigma = T(axes_ == 1 ? 2.82842712474619009760 : 2) * scale;
    const V re = scale * load<V>(packets.gain_re + row);
    const V im = scale * load<V>(packets.gain_im + row);
    const V own[2] = {axes_ == 1 ? T(4) * re : T(2) * (re - im), T(2) * (re + im)};
    const V previous[4][2] = {
        {own[0], own[1]}, {-own[0], -own[1]}, {-own[1], own[0]}, {own[1], -own[0]}};
    integrals_ = next;
    needs_grid_ = false;
    for (int t = 0; t < transitions_; ++t) {
      for (int axis = 0; axis < axes_; ++axis) {
        const V mean = own[axis] + leak * (previous[t][axis] - own[axis]);
        next->prepare(mean, sigma, counted_);
        needs_grid_ |= next++->needs_grid();
        if (mirrored_) next++->prepare(-mean, sigma, slipped_);
      }
    }
  }

  [[nodiscard]] bool needs_grid() const { return needs_grid_; }
  [[nodiscard]] Mask<V> counted() const { return counted_; }

  // Of one symbol's loss.
  [[nodiscard]] Tilted<V> at(V zeta, const KneeGrid<V>& grid) const {
    const BinaryIntegral<V>* next = integrals_;
    const auto axis = [&] {
      const Tilted<V> aligned = next++->at(zeta, grid);
      if (!mirrored_) return aligned;
      // In a slipped block, the symbol that was sent is as likely the opposite of what arrives.
      return select(slipped_, either(aligned, next++->at(zeta, grid)), aligned);
    };
    const auto transition = [&] {
      const Tilted<V> first = axis();
      return axes_ == 1 ? first : both(first, axis());
    };
    const auto pair = [&] {
      const Tilted<V> first = transition();
      return either(first, transition());
    };
    if (transitions_ == 1) return transition();
    const Tilted<V> first = pair();
    return transitions_ == 2 ? first : either(first, pair());
  }

 private:
  Mask<V> slipped_;
  Mask<V> counted_;
  const BinaryIntegral<V>* integrals_;
  int axes_;
  int transitions_;
  bool mirrored_;
  bool needs_grid_;
};

// The packets fail when their total loss exceeds a budget: what the blocks could carry, less T.
template <class V>
struct Point {
  V zeta;
  V value;  // of the cumulant generating function of loss - budget
  V mean;   // of the tilted loss
  V curvature;
};

template <class V>
class BinaryPackets {
  using T = Scalar<V>;

 public:
  BinaryPackets(const BinaryLink& link, Arena& arena)
      : link_(link),
        blocks_(arena.take<BinaryBlock<V>>(link.blocks)),
        integrals_(
            arena.take<BinaryIntegral<V>>(link.blocks, BinaryBlock<V>::most_integrals(link))) {}

  void prepare(const Packets<T>& packets, int first_lane) {
    BinaryIntegral<V>* next = integrals_;
    V counted{};
    needs_grid_ = false;
    for (int block = 0; block < link_.blocks; ++block) {
      blocks_[block].prepare(link_, packets, block * batch_size + first_lane, next);
      needs_grid_ |= blocks_[block].needs_grid();
      counted += blocks_[block].counted() ? all<V>(1) : V{};
    }
    capacity_ = counted * T(link_.axes * ln2);
    budget_ = capacity_ * T(link_.symbols) - T(link_.threshold);
  }

  [[nodiscard]] V budget() const { return budget_; }

  Point<V> at(V zeta) {
    if (needs_grid_) grid_.tilt(zeta);
    V value{};
    V mean{};
    V variance{};
    for (int block = 0; block < link_.blocks; ++block) {
      const Tilted<V> symbol = blocks_[block].at(zeta, grid_);
      const Mask<V> counted = blocks_[block].counted();
      value += counted ? (symbol.log_scale - zeta * T(link_.axes * ln2)) + log(symbol.mass) : V{};
      mean += counted ? symbol.mean : V{};
      variance += counted ? symbol.variance : V{};
    }
    const auto symbols = T(link_.symbols);
    return {zeta, symbols * value + zeta * T(link_.threshold), symbols * mean, symbols * variance};
  }

 private:
  KneeGrid<V> grid_;
  V capacity_;
  V budget_;
  const BinaryLink& link_;
  BinaryBlock<V>* blocks_;
  BinaryIntegral<V>* integrals_;
  bool needs_grid_ = false;
};

template <class V>
constexpr double lost_below = is_single<V> ? -10 : -37;  // log(1 - error) that counts as none

template <class V>
Point<V> select(Mask<V> mask, const Point<V>& a, const Point<V>& b) {
  return {mask ? a.zeta : b.zeta, mask ? a.value : b.value, mask ? a.mean : b.mean,
          mask ? a.curvature : b.curvature};
}

// Newton's method on log(mean / budget), which stays nearly straight where strong blocks make the
// mean grow exponentially, within a bracket.
template <class V>
Point<V> find_saddle(BinaryPackets<V>& packets, V start, Mask<V> done) {
  using T = Scalar<V>;
  constexpr auto tolerance = T(is_single<V> ? 0.1 : 5e-5);  // in standard deviations
  constexpr auto unaided = T(is_single<V> ? 2e-3 : 1e-8);   // the same, with no neighbour
  const V budget = at_least(packets.budget(), 1e-30);
  V low = all<V>(-1e30);
  V high = all<V>(2);  // stands for 1, not yet tried
  Point<V> point = packets.at(start);
  Point<V> previous = point;
  for (int iteration = 0; iteration < 120; ++iteration) {
    const V zeta = point.zeta;
    const V slope = point.mean - budget;
    // The step that is left is taken on a cubic, whose third derivative needs a near neighbour.
    const V moved = (zeta - previous.zeta) * (zeta - previous.zeta) * point.curvature;
    const auto near = (moved > 0) & (moved * (T(1) + point.curvature / budget) < 300 * tolerance);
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

  const V slope = point.mean - budget;
  const V gap = point.zeta - previous.zeta;
  const V third = (point.curvature - previous.curvature) / gap;
  V step = -slope / point.curvature;
  const auto cubic = (gap != 0) & (slope * slope <= tolerance * tolerance * point.curvature) &
                     (abs(third * step) < T(0.2) * point.curvature);
  step = min(step - T(0.5) * third * step * step / point.curvature, T(1) - point.zeta);
  const Point<V> refined = {
      point.zeta + step,
      point.value + step * (slope + step * (T(0.5) * point.curvature + T(1.0 / 6) * step * third)),
      point.mean + step * (point.curvature + T(0.5) * step * third),
      point.curvature + step * third};
  return select(cubic, refined, point);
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

template <class V>
void evaluate(const BinaryLink& link, const Packets<Scalar<V>>& batch, void* scratch,
              const Saddles<Scalar<V>>& saddles) {
  [[maybe_unused]] const FlushSubnormals flush;
  Arena arena(scratch);
  BinaryPackets<V> packets(link, arena);
  for (int first = 0; first < batch_size; first += lanes<V>) {
    packets.prepare(batch, first);
    const V start = load<V>(saddles.zeta + first);
    const bool solve = saddles.log_error != nullptr;
    const Point<V> point =
        solve ? find_saddle(packets, start, packets.budget() <= 0) : packets.at(start);
    store(saddles.zeta + first, point.zeta);
    store(saddles.value + first, point.value);
    store(saddles.slope + first, point.mean - packets.budget());
    store(saddles.curvature + first, point.curvature);
    if (solve) store(saddles.log_error + first, log_error(point, packets.budget()));
  }
}

}  // namespace

std::size_t binary_scratch(const BinaryLink& link) {
  return link.blocks * (sizeof(BinaryBlock<Doubles>) + BinaryBlock<Doubles>::most_integrals(link) *
                                                           sizeof(BinaryIntegral<Doubles>)) +
         2 * std::size_t{widest_vector};
}

void binary_single(const BinaryLink& link, const Packets<float>& packets, void* scratch,
                   const Saddles<float>& saddles) {
  evaluate<Floats>(link, packets, scratch, saddles);
}

void binary_double(const BinaryLink& link, const Packets<double>& packets, void* scratch,
                   const Saddles<double>& saddles) {
  evaluate<Doubles>(link, packets, scratch, saddles);
}

}  // namespace syncbound::detail::SYNCBOUND_ISA
