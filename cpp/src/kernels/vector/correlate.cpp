// Algorithm 1 on one received window, with the delays across the lanes.
#include "kernels/vector/entries.hpp"
#include "kernels/vector/peak.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {
namespace {

constexpr int width = lanes<Doubles>;
constexpr int pairs = width / 2;
constexpr int unroll = 4;  // independent sums, to hide the latency of a multiply-add

// sums[i] adds up the samples of a symbol that starts at sample i.
void sum_symbols(const Pair<double>* window, int count, int upsampling, Pair<double>* sums) {
  const auto sum_at = [&](int start) {
    auto sum = load<Doubles>(window + start);
    for (int j = 1; j < upsampling; ++j) sum += load<Doubles>(window + start + j);
    store(sums + start, sum);
  };
  if (count >= pairs) {
    for (int start = 0; start < count - pairs; start += pairs) sum_at(start);
    sum_at(count - pairs);  // It overlaps the one before, and so reads nothing past the window.
    return;
  }
  for (int start = 0; start < count; ++start) {
    sums[start] = {};
    for (int j = 0; j < upsampling; ++j) {
      sums[start] = {sums[start].re + window[start + j].re, sums[start].im + window[start + j].im};
    }
  }
}

template <bool Real>
void apply_taps(const Correlator& correlator, const Pair<double>* sums,
                Pair<double>* correlations) {
  for (int first = 0; first <= correlator.intervals; first += unroll * pairs) {
    Doubles by_re[unroll] = {};
    Doubles by_im[unroll] = {};
    const Pair<double>* at = sums + first;
    for (int k = 0; k < correlator.pilots; ++k, at += correlator.upsampling) {
#pragma GCC unroll 4
      for (int j = 0; j < unroll; ++j) {
        const auto symbol = load<Doubles>(at + j * pairs);
        by_re[j] += correlator.taps[k].re * symbol;
        if constexpr (!Real) by_im[j] += correlator.taps[k].im * symbol;
      }
    }
#pragma GCC unroll 4
    for (int j = 0; j < unroll; ++j) {
      store(correlations + first + j * pairs, Real ? by_re[j] : by_re[j] + times_i(by_im[j]));
    }
  }
}

}  // namespace

void correlate(const Correlator& correlator, const Pair<double>* window, Pair<double>* sums,
               Pair<double>* correlations, double* energy, double* step_energy) {
  const int starts = correlator.intervals + (correlator.pilots - 1) * correlator.upsampling + 1;
  sum_symbols(window, starts, correlator.upsampling, sums);
  (correlator.real ? apply_taps<true> : apply_taps<false>)(correlator, sums, correlations);
  for (int q = 0; q <= correlator.intervals; q += width) {
    const auto low = load<Doubles>(correlations + q);
    const auto high = load<Doubles>(correlations + q + pairs);
    const Doubles low_step = load<Doubles>(correlations + q + 1) - low;
    const Doubles high_step = load<Doubles>(correlations + q + pairs + 1) - high;
    store(energy + q, load<Doubles>(energy + q) + add_neighbours(low * low, high * high));
    store(step_energy + q, load<Doubles>(step_energy + q) +
                               add_neighbours(low_step * low_step, high_step * high_step));
  }
}

Peak find_peak(const Correlator& correlator, const double* energy, const double* step_energy) {
  const double last = correlator.intervals;
  Doubles sum{};
  Doubles at = lane_numbers<Doubles>();
  for (int q = 0; q <= correlator.intervals; q += width, at += width) {
    sum += at <= last ? load<Doubles>(energy + q) : Doubles{};
  }
  const double total = sum_lanes(sum);
  if (!(total > 1e-200 && total < 1e300)) return {0, 0, total};

  PeakSearch<Doubles> search(correlator.overlap, all<Doubles>(1 / total), all<Doubles>(energy[0]));
  at = lane_numbers<Doubles>();
  for (int q = 0; q < correlator.intervals; q += width, at += width) {
    const auto within = [&](const double* from) {
      return at < last ? load<Doubles>(from + q) : Doubles{};
    };
    search.offer(at, within(energy), within(energy + 1), within(step_energy));
  }
  const Doubles metric = search.metric();
  const Doubles interval = search.interval();
  int best = 0;
  for (int lane = 1; lane < width; ++lane) {
    if (metric[lane] > metric[best] ||
        (metric[lane] == metric[best] && interval[lane] < interval[best])) {
      best = lane;
    }
  }
  return {static_cast<int>(interval[best]), search.fraction()[best], metric[best] * total};
}

}  // namespace syncbound::detail::SYNCBOUND_ISA
