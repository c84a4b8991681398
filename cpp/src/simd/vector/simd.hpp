// SIMD vectors of the instruction set's own width, written with the vector extensions of GCC and
// Clang. All of the library's intrinsics are in this file.
#pragma once

#include <type_traits>

#include "support/lanes.hpp"

#ifdef __SSE2__
#include <immintrin.h>
#endif

#define SYNCBOUND_INLINE [[gnu::always_inline]] inline

namespace syncbound::detail::SYNCBOUND_ISA {

#ifdef __AVX512F__
constexpr int vector_bytes = 64;
#elif defined(__AVX2__)
constexpr int vector_bytes = 32;
#else
constexpr int vector_bytes = 16;
#endif

using Floats = float __attribute__((vector_size(vector_bytes)));
using Doubles = double __attribute__((vector_size(vector_bytes)));
using Ints = std::int32_t __attribute__((vector_size(vector_bytes)));
using Words = std::uint32_t __attribute__((vector_size(vector_bytes)));

template <class V>
constexpr bool is_single = std::is_same_v<V, Floats>;
template <class V>
using Scalar = std::conditional_t<is_single<V>, float, double>;
// The result of a comparison: all bits are set in the lanes where it holds.
template <class V>
using Mask = decltype(V{} < V{});
template <class V>
constexpr int lanes = vector_bytes / static_cast<int>(sizeof(Scalar<V>));

template <class V>
constexpr int mantissa_bits = is_single<V> ? 23 : 52;

// Adding this constant rounds a number to an integer, which the sum holds in its lowest bits.
template <class V>
constexpr auto rounder = static_cast<Scalar<V>>(is_single<V> ? 0x1.8p23 : 0x1.8p52);

template <class To, class From>
SYNCBOUND_INLINE To bits_as(From from) {
  return __builtin_bit_cast(To, from);
}

// Returns a vector that has `value` in every lane.
template <class V, class T>
SYNCBOUND_INLINE V all(T value) {
  return static_cast<Scalar<V>>(value) - V{};
}

template <class V>
SYNCBOUND_INLINE V load(const void* from) {
  V value;
  __builtin_memcpy(&value, from, sizeof(V));
  return value;
}

// Loads a vector that several multiply-adds will use. The empty asm statement keeps the vector in a
// register, where GCC would otherwise read it from memory for each use.
template <class V>
SYNCBOUND_INLINE V load_once(const void* from) {
  V value = load<V>(from);
#ifdef __AVX2__
  asm("" : "+v"(value));
#endif
  return value;
}

template <class V>
SYNCBOUND_INLINE void store(void* to, V value) {
  __builtin_memcpy(to, &value, sizeof(V));
}

template <class V>
SYNCBOUND_INLINE V lane_numbers() {
  V numbers{};
  for (int lane = 0; lane < lanes<V>; ++lane) numbers[lane] = static_cast<Scalar<V>>(lane);
  return numbers;
}

// `min` and `max` both return `b` in the lanes where `a` is NaN.
template <class V>
SYNCBOUND_INLINE V min(V a, V b) {
#ifdef __AVX512F__
  if constexpr (is_single<V>) return _mm512_maskz_min_ps(0xffff, a, b);
  if constexpr (std::is_same_v<V, Doubles>) return _mm512_maskz_min_pd(0xff, a, b);
#elif defined(__AVX2__)
  if constexpr (is_single<V>) return _mm256_min_ps(a, b);
  if constexpr (std::is_same_v<V, Doubles>) return _mm256_min_pd(a, b);
#elif defined(__SSE2__)
  if constexpr (is_single<V>) return _mm_min_ps(a, b);
  if constexpr (std::is_same_v<V, Doubles>) return _mm_min_pd(a, b);
#endif
  return a < b ? a : b;
}

template <class V>
SYNCBOUND_INLINE V max(V a, V b) {
#ifdef __AVX512F__
  if constexpr (is_single<V>) return _mm512_maskz_max_ps(0xffff, a, b);
  if constexpr (std::is_same_v<V, Doubles>) return _mm512_maskz_max_pd(0xff, a, b);
#elif defined(__AVX2__)
  if constexpr (is_single<V>) return _mm256_max_ps(a, b);
  if constexpr (std::is_same_v<V, Doubles>) return _mm256_max_pd(a, b);
#elif defined(__SSE2__)
  if constexpr (is_single<V>) return _mm_max_ps(a, b);
  if constexpr (std::is_same_v<V, Doubles>) return _mm_max_pd(a, b);
#endif
  return a > b ? a : b;
}

template <class V>
SYNCBOUND_INLINE V at_least(V x, double low) {
  return max(x, all<V>(low));
}

template <class V>
SYNCBOUND_INLINE V at_most(V x, double high) {
  return min(x, all<V>(high));
}

template <class V>
SYNCBOUND_INLINE V clamp(V x, double low, double high) {
  return at_most(at_least(x, low), high);
}

template <class V>
SYNCBOUND_INLINE V abs(V x) {
  return bits_as<V>(bits_as<Mask<V>>(x) & ~bits_as<Mask<V>>(-V{}));
}

template <class V>
SYNCBOUND_INLINE V sqrt(V x) {
#ifdef __AVX512F__
  if constexpr (is_single<V>) return _mm512_maskz_sqrt_ps(0xffff, x);
  if constexpr (!is_single<V>) return _mm512_maskz_sqrt_pd(0xff, x);
#elif defined(__AVX2__)
  if constexpr (is_single<V>) return _mm256_sqrt_ps(x);
  if constexpr (!is_single<V>) return _mm256_sqrt_pd(x);
#elif defined(__SSE2__)
  if constexpr (is_single<V>) return _mm_sqrt_ps(x);
  if constexpr (!is_single<V>) return _mm_sqrt_pd(x);
#else
  for (int lane = 0; lane < lanes<V>; ++lane) {
    x[lane] = static_cast<Scalar<V>>(__builtin_sqrt(x[lane]));
  }
  return x;
#endif
}

// These return 1 / x and 1 / sqrt(x) with a relative error of at most 1e-4, for choices that need
// not be exact.
SYNCBOUND_INLINE Floats rough_inverse(Floats x) {
#ifdef __AVX512F__
  return _mm512_maskz_rcp14_ps(0xffff, x);
#else
  return 1 / x;
#endif
}

SYNCBOUND_INLINE Floats rough_inverse_root(Floats x) {
#ifdef __AVX512F__
  return _mm512_maskz_rsqrt14_ps(0xffff, x);
#else
  return 1 / sqrt(x);
#endif
}

// These return a rough sqrt(x) and an accurate 1 / sqrt(x). Both need a positive, normal x.
SYNCBOUND_INLINE Floats rough_root(Floats x) {
  return vector_bytes == 64 ? x * rough_inverse_root(x) : sqrt(x);
}

SYNCBOUND_INLINE Floats inverse_root(Floats x) {
  const Floats rough = rough_inverse_root(x);
  return vector_bytes == 64 ? rough * (1.5F - (0.5F * x) * (rough * rough)) : rough;
}

// Returns whether the mask is set in any lane.
template <class M>
SYNCBOUND_INLINE bool any(M mask) {
#ifdef __AVX512F__
  return _mm512_test_epi32_mask(bits_as<__m512i>(mask), bits_as<__m512i>(mask)) != 0;
#elif defined(__AVX2__)
  return _mm256_movemask_epi8(bits_as<__m256i>(mask)) != 0;
#else
  const auto words = bits_as<Ints>(mask);
  return (words[0] | words[1] | words[2] | words[3]) != 0;
#endif
}

// Returns base[index] in each lane.
SYNCBOUND_INLINE Floats gather(const float* base, Ints index) {
#ifdef __AVX512F__
  return _mm512_mask_i32gather_ps(Floats{}, 0xffff, bits_as<__m512i>(index), base, 4);
#elif defined(__AVX2__)
  return _mm256_i32gather_ps(base, bits_as<__m256i>(index), 4);
#else
  return Floats{base[index[0]], base[index[1]], base[index[2]], base[index[3]]};
#endif
}

#if defined(__AVX2__) && !defined(__AVX512F__)
SYNCBOUND_INLINE Floats look_up_8(const float* table, Ints bits) {
  return _mm256_permutevar8x32_ps(load<Floats>(table), bits_as<__m256i>(bits));
}
#endif

// Returns the entry of a table of 32 that the lowest five bits of `bits` select. A gather can cost
// as much as fifty multiplications, so the table is held in registers.
SYNCBOUND_INLINE Floats look_up_32(const float* table, Ints bits) {
#ifdef __AVX512F__
  return _mm512_permutex2var_ps(load<Floats>(table), bits_as<__m512i>(bits),
                                load<Floats>(table + 16));
#elif defined(__AVX2__)
  const auto part = [&](int first) { return look_up_8(table + first, bits); };
  const auto bit = [&](int position) {
    return bits_as<Floats>(bits_as<Words>(bits) << (31 - position));
  };
  return _mm256_blendv_ps(_mm256_blendv_ps(part(0), part(8), bit(3)),
                          _mm256_blendv_ps(part(16), part(24), bit(3)), bit(4));
#else
  return gather(table, bits & 31);
#endif
}

// Returns table[index] in each lane. A short table, of `size` entries, is held in registers.
SYNCBOUND_INLINE Floats look_up(const float* table, [[maybe_unused]] int size, Ints index) {
#ifdef __AVX512F__
  const auto pick = [&](int first) {
    const auto within = static_cast<std::uint32_t>((std::uint64_t{1} << min(size - first, 32)) - 1);
    const Floats low = _mm512_maskz_loadu_ps(static_cast<__mmask16>(within), table + first);
    const Floats high =
        size - first > 16
            ? _mm512_maskz_loadu_ps(static_cast<__mmask16>(within >> 16), table + first + 16)
            : low;
    return _mm512_permutex2var_ps(low, bits_as<__m512i>(index), high);
  };
  if (size <= 32) return pick(0);
  if (size <= 64) return index < 32 ? pick(0) : pick(32);
#elif defined(__AVX2__)
  if (size == 8) return look_up_8(table, index);
  if (size == 16) return index < 8 ? look_up_8(table, index) : look_up_8(table + 8, index);
#endif
  return gather(table, index);
}

// Splits a power of two into two factors: `fraction` returns x - floor(x), and `scale(y)` returns y
// * 2^floor(x). x must be finite, and its floor at most the largest exponent. Below the smallest
// exponent, `scale` returns 0.
template <class V>
class BinaryExponent {
 public:
#ifdef __AVX512F__
  SYNCBOUND_INLINE explicit BinaryExponent(V x) : x_(x) {}

  [[nodiscard]] SYNCBOUND_INLINE V fraction() const {
    constexpr int down = _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC;
    if constexpr (is_single<V>) return _mm512_maskz_reduce_ps(0xffff, x_, down);
    if constexpr (!is_single<V>) return _mm512_maskz_reduce_pd(0xff, x_, down);
  }
  [[nodiscard]] SYNCBOUND_INLINE V scale(V y) const {
    if constexpr (is_single<V>) return _mm512_maskz_scalef_ps(0xffff, y, x_);
    if constexpr (!is_single<V>) return _mm512_maskz_scalef_pd(0xff, y, x_);
  }
#else
  SYNCBOUND_INLINE explicit BinaryExponent(V x)
      : x_(at_least(x, 0.25 - bias)), shifted_((x_ - Scalar<V>(0.5)) + (rounder<V> + bias)) {}

  [[nodiscard]] SYNCBOUND_INLINE V fraction() const {
    return x_ - (shifted_ - (rounder<V> + bias));
  }
  [[nodiscard]] SYNCBOUND_INLINE V scale(V y) const {
    using Unsigned = std::conditional_t<is_single<V>, std::uint32_t, std::uint64_t>;
    using Bits [[gnu::vector_size(vector_bytes)]] = Unsigned;
    return y * bits_as<V>(bits_as<Bits>(shifted_) << mantissa_bits<V>);
  }
#endif

 private:
  V x_;
#ifndef __AVX512F__
  static constexpr int bias = is_single<V> ? 127 : 1023;
  V shifted_;
#endif
};

SYNCBOUND_INLINE Floats to_floats(Ints x) { return __builtin_convertvector(x, Floats); }
SYNCBOUND_INLINE Ints to_ints(Floats x) { return __builtin_convertvector(x, Ints); }

SYNCBOUND_INLINE double sum_lanes(Doubles x) {
#ifdef __AVX512F__
  x += __builtin_shufflevector(x, x, 4, 5, 6, 7, 0, 1, 2, 3);
#endif
#ifdef __AVX2__
  return (x[0] + x[2]) + (x[1] + x[3]);
#else
  return x[0] + x[1];
#endif
}

SYNCBOUND_INLINE Floats swap_neighbours(Floats x) {
#ifdef __AVX512F__
  return __builtin_shufflevector(x, x, 1, 0, 3, 2, 5, 4, 7, 6, 9, 8, 11, 10, 13, 12, 15, 14);
#elif defined(__AVX2__)
  return __builtin_shufflevector(x, x, 1, 0, 3, 2, 5, 4, 7, 6);
#else
  return __builtin_shufflevector(x, x, 1, 0, 3, 2);
#endif
}

// Folds the even lanes, and the odd lanes, with a symmetric `step`. Each lane gets its own result.
template <class Step>
SYNCBOUND_INLINE Floats fold_lane_pairs(Floats x, Step step) {
#ifdef __AVX512F__
  x = step(x, __builtin_shufflevector(x, x, 8, 9, 10, 11, 12, 13, 14, 15, 0, 1, 2, 3, 4, 5, 6, 7));
  x = step(x, __builtin_shufflevector(x, x, 4, 5, 6, 7, 0, 1, 2, 3, 12, 13, 14, 15, 8, 9, 10, 11));
  return step(x,
              __builtin_shufflevector(x, x, 2, 3, 0, 1, 6, 7, 4, 5, 10, 11, 8, 9, 14, 15, 12, 13));
#elif defined(__AVX2__)
  x = step(x, __builtin_shufflevector(x, x, 4, 5, 6, 7, 0, 1, 2, 3));
  return step(x, __builtin_shufflevector(x, x, 2, 3, 0, 1, 6, 7, 4, 5));
#else
  return step(x, __builtin_shufflevector(x, x, 2, 3, 0, 1));
#endif
}

// Folds all the lanes, and returns the result in each.
template <class Step>
SYNCBOUND_INLINE Floats fold_lanes(Floats x, Step step) {
  return fold_lane_pairs(step(x, swap_neighbours(x)), step);
}

SYNCBOUND_INLINE float sum_lanes(Floats x) {
  return fold_lanes(x, [](Floats a, Floats b) { return a + b; })[0];
}

// Returns the sums of adjacent pairs of lanes: first those of `a`, and then those of `b`.
SYNCBOUND_INLINE Doubles add_neighbours(Doubles a, Doubles b) {
#ifdef __AVX512F__
  return __builtin_shufflevector(a, b, 0, 2, 4, 6, 8, 10, 12, 14) +
         __builtin_shufflevector(a, b, 1, 3, 5, 7, 9, 11, 13, 15);
#elif defined(__AVX2__)
  return __builtin_shufflevector(a, b, 0, 2, 4, 6) + __builtin_shufflevector(a, b, 1, 3, 5, 7);
#else
  return Doubles{a[0] + a[1], b[0] + b[1]};
#endif
}

// Stores real and imaginary parts as interleaved complex numbers.
SYNCBOUND_INLINE void store_pairs(Pair<double>* to, Doubles re, Doubles im) {
#ifdef __AVX512F__
  store(to, __builtin_shufflevector(re, im, 0, 8, 1, 9, 2, 10, 3, 11));
  store(to + 4, __builtin_shufflevector(re, im, 4, 12, 5, 13, 6, 14, 7, 15));
#elif defined(__AVX2__)
  store(to, __builtin_shufflevector(re, im, 0, 4, 1, 5));
  store(to + 2, __builtin_shufflevector(re, im, 2, 6, 3, 7));
#else
  store(to, Doubles{re[0], im[0]});
  store(to + 1, Doubles{re[1], im[1]});
#endif
}

// Multiplies interleaved complex numbers by i.
SYNCBOUND_INLINE Doubles times_i(Doubles x) {
#ifdef __AVX512F__
  return __builtin_shufflevector(-x, x, 1, 8, 3, 10, 5, 12, 7, 14);
#elif defined(__AVX2__)
  return __builtin_shufflevector(-x, x, 1, 4, 3, 6);
#else
  return Doubles{-x[1], x[0]};
#endif
}

// An operation on a subnormal number costs x86 over a hundred cycles. While an object of this class
// exists, such numbers count as zero.
class FlushSubnormals {
 public:
#ifdef __SSE2__
  FlushSubnormals() { _mm_setcsr(saved_ | flush_to_zero | denormals_are_zero); }
  ~FlushSubnormals() { _mm_setcsr(saved_); }

 private:
  static constexpr unsigned flush_to_zero = 0x8000;
  static constexpr unsigned denormals_are_zero = 0x0040;
  unsigned saved_ = _mm_getcsr();
#endif
};

// Allocates aligned arrays from a kernel's scratch memory. Given a null pointer, an arena only adds
// up the sizes, which tells the caller how much memory to provide.
class Arena {
 public:
  explicit Arena(void* memory) : memory_(static_cast<char*>(memory)) {}

  template <class T>
  T* take(int count, int rows = 1) {
    void* start = memory_ != nullptr ? memory_ + used_ : nullptr;
    const std::size_t bytes = sizeof(T) * static_cast<std::size_t>(count) * rows;
    used_ += (bytes + widest_vector - 1) / widest_vector * widest_vector;
    return static_cast<T*>(start);
  }
  [[nodiscard]] std::size_t used() const { return used_; }

 private:
  char* memory_;
  std::size_t used_ = 0;
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
