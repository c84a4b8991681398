// Complex arithmetic on vectors. The same functions also take real vectors, so that one template
// serves both complex pilots and, at half the cost, real pilots.
#pragma once

#include "simd/vector/math.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// One complex number in each lane.
using Phasors = Pair<Floats>;

template <class A>
SYNCBOUND_INLINE Pair<A> operator+(Pair<A> a, Pair<A> b) {
  return {a.re + b.re, a.im + b.im};
}
template <class A>
SYNCBOUND_INLINE Pair<A> operator-(Pair<A> a, Pair<A> b) {
  return {a.re - b.re, a.im - b.im};
}
template <class A, class B>
SYNCBOUND_INLINE auto operator*(Pair<A> a, Pair<B> b) -> Pair<decltype(a.re * b.re)> {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
template <class A>
SYNCBOUND_INLINE Phasors operator*(Floats a, Pair<A> b) {
  return {a * b.re, a * b.im};
}
SYNCBOUND_INLINE Phasors operator*(float a, Phasors b) { return {a * b.re, a * b.im}; }

template <class A>
SYNCBOUND_INLINE Pair<A> conj(Pair<A> a) {
  return {a.re, -a.im};
}
SYNCBOUND_INLINE Floats conj(Floats a) { return a; }
SYNCBOUND_INLINE float conj(float a) { return a; }

SYNCBOUND_INLINE Floats norm(Phasors a) { return a.re * a.re + a.im * a.im; }
SYNCBOUND_INLINE Floats norm(Floats a) { return a * a; }

// Returns sum + norm(a), in two fused multiply-adds.
SYNCBOUND_INLINE Floats add_norm(Floats sum, Phasors a) {
  return (sum + a.re * a.re) + a.im * a.im;
}

// Returns sum + a * b, in fused multiply-adds.
SYNCBOUND_INLINE Phasors add_product(Phasors sum, Floats a, Phasors b) {
  return {sum.re + a * b.re, sum.im + a * b.im};
}
template <class B>
SYNCBOUND_INLINE Phasors add_product(Phasors sum, Phasors a, Pair<B> b) {
  return {(sum.re + a.re * b.re) - a.im * b.im, (sum.im + a.re * b.im) + a.im * b.re};
}

// Returns the sum over the lanes. The first step puts the real and the imaginary parts in one
// vector.
SYNCBOUND_INLINE Pair<float> sum_lanes(Phasors z) {
  const Ints even = (to_ints(lane_numbers<Floats>()) & 1) == 0;
  const Floats both = (even ? z.re : z.im) + swap_neighbours(even ? z.im : z.re);
  const Floats sums = fold_lane_pairs(both, [](Floats a, Floats b) { return a + b; });
  return {sums[0], sums[1]};
}

// Returns exp(j 2 pi cycles).
inline Phasors phasor_of_cycles(Floats cycles) { return phasor_of_quadrants(4 * cycles); }

inline void set_lane(Floats& a, int lane, Pair<float> value) { a[lane] = value.re; }
inline void set_lane(Phasors& a, int lane, Pair<float> value) {
  a.re[lane] = value.re;
  a.im[lane] = value.im;
}

SYNCBOUND_INLINE Floats real(Phasors a) { return a.re; }
SYNCBOUND_INLINE Floats real(Floats a) { return a; }
SYNCBOUND_INLINE Floats imag(Phasors a) { return a.im; }
SYNCBOUND_INLINE Floats imag(Floats /*a*/) { return Floats{}; }

SYNCBOUND_INLINE Phasors select(Ints mask, Phasors a, Phasors b) {
  return {mask ? a.re : b.re, mask ? a.im : b.im};
}
SYNCBOUND_INLINE Floats select(Ints mask, Floats a, Floats b) { return mask ? a : b; }

// Below, `Signal` is Floats for a real signal and Phasors for a complex signal.
//
// Returns a table's entry as a factor for a signal: its real part alone if the signal is real.
template <class Signal>
SYNCBOUND_INLINE auto entry(Pair<float> value) {
  if constexpr (is_single<Signal>) {
    return value.re;
  } else {
    return value;
  }
}

// Returns table[index] in each lane. The table has `size` entries.
template <class Signal>
SYNCBOUND_INLINE Signal look_up(const Pair<float>* table, int size, Ints index) {
  const Floats re = look_up(&table->re, 2 * size, 2 * index);
  if constexpr (is_single<Signal>) {
    return re;
  } else {
    return {re, look_up(&table->re, 2 * size, 2 * index + 1)};
  }
}

// Returns lane k of rows[row[k]] in each lane k.
template <class Signal>
SYNCBOUND_INLINE Signal gather_rows(const Signal* rows, Ints row) {
  const auto* base = reinterpret_cast<const float*>(rows);
  const Ints index =
      row * static_cast<int>(sizeof(Signal) / sizeof(float)) + to_ints(lane_numbers<Floats>());
  if constexpr (is_single<Signal>) {
    return gather(base, index);
  } else {
    return {gather(base, index), gather(base + lanes<Floats>, index)};
  }
}

}  // namespace syncbound::detail::SYNCBOUND_ISA
