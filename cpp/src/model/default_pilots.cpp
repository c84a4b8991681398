// The default pilot sequences. docs/model.md gives the rule, which can never change: a pilot count
// must give the same sequence in every release.
#include <algorithm>
#include <array>
#include <syncbound/link.hpp>
#include <tuple>

#include "support/check.hpp"
#include "support/numeric.hpp"

namespace syncbound {
namespace {

using detail::length;
using Signs = std::vector<int>;

// Up to this length, all sequences are candidates.
constexpr int longest_exhaustive = 14;
// Up to this length, all cyclic shifts of one period are candidates. Above it there is no search.
constexpr int longest_searched = 255;

// Returns one period of the m-sequence of the primitive polynomial of this degree that is smallest
// as a binary number. `taps` holds each polynomial without its leading term.
Signs m_sequence(int degree) {
  constexpr std::array<unsigned, 13> taps = {0, 1, 3, 3, 3, 5, 3, 3, 29, 17, 9, 5, 83};
  Signs period((1U << degree) - 1);
  unsigned state = (1U << degree) - 1;
  for (int& sign : period) {
    sign = (state & 1U) != 0 ? 1 : -1;
    const auto feedback = static_cast<unsigned>(__builtin_parity(state & taps[degree]));
    state = (state >> 1) | (feedback << (degree - 1));
  }
  return period;
}

// Returns one period of the Legendre sequence of the first prime that is not below `count`.
Signs legendre_sequence(int count) {
  const auto is_prime = [](int n) {
    for (int factor = 2; factor * factor <= n; ++factor) {
      if (n % factor == 0) return false;
    }
    return true;
  };
  int prime = count;
  while (!is_prime(prime)) ++prime;
  Signs period(prime, -1);
  for (int k = 0; k < prime; ++k) period[k * k % prime] = 1;
  return period;
}

Signs cyclic_window(const Signs& period, int start, int count) {
  Signs result(count);
  for (int k = 0; k < count; ++k) result[k] = period[(start + k) % length(period)];
  return result;
}

// Ranks a sequence, and a lower rank is better. The energy of the autocorrelation sidelobes
// decides. Ties go to a last symbol that differs from its neighbour, which marks the boundary with
// the data, and then to more sign changes, which sharpen the timing.
std::tuple<int, int, int> sequence_rank(const Signs& signs) {
  const int count = length(signs);
  int energy = 0;
  int first_sidelobe = 0;
  for (int lag = 1; lag < count; ++lag) {
    int sidelobe = 0;
    for (int k = lag; k < count; ++k) sidelobe += signs[k] * signs[k - lag];
    energy += sidelobe * sidelobe;
    if (lag == 1) first_sidelobe = sidelobe;
  }
  return {energy, count > 1 ? signs[count - 1] * signs[count - 2] : 0, first_sidelobe};
}

// Returns the first of the best-ranked sequences from candidate(0) to candidate(candidates - 1).
template <class Candidate>
Signs first_best(int candidates, Candidate candidate) {
  Signs best = candidate(0);
  auto lowest = sequence_rank(best);
  for (int index = 1; index < candidates; ++index) {
    Signs signs = candidate(index);
    if (const auto rank = sequence_rank(signs); rank < lowest) {
      lowest = rank;
      best = std::move(signs);
    }
  }
  return best;
}

Signs default_signs(int count) {
  const bool is_m_sequence = (count & (count + 1)) == 0;
  if (!is_m_sequence && count <= longest_exhaustive) {
    return first_best(1 << (count - 1), [count](int pattern) {
      Signs signs(count);
      for (int k = 0; k < count; ++k) signs[k] = ((pattern >> (count - 1 - k)) & 1) != 0 ? -1 : 1;
      return signs;
    });
  }
  Signs period = is_m_sequence ? m_sequence(__builtin_popcount(count)) : legendre_sequence(count);
  const int starts = length(period);
  if (count > longest_searched) return cyclic_window(period, starts / 4, count);
  return first_best(2 * starts, [&](int index) {
    Signs signs = cyclic_window(period, index % starts, count);
    if (index >= starts) std::reverse(signs.begin(), signs.end());
    return signs;
  });
}

}  // namespace

std::vector<Complex> default_pilots(int count) {
  detail::check_count("pilots", count, 0, detail::limit::pilots);
  if (count == 0) return {};
  const Signs signs = default_signs(count);
  return {signs.begin(), signs.end()};
}

}  // namespace syncbound
