// The kernels that correlate one received window with the pilots. The lanes hold consecutive
// delays.
#include "receiver/synchronizer/kernel.hpp"
#include "receiver/synchronizer/vector/peak.hpp"
#include "simd/vector/fir.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {
namespace {

constexpr int width = lanes<Doubles>;

// Prefetches a later window, by one cache line for each tap, because a batch of windows is too
// large for the cache.
struct Prefetch {
  std::uintptr_t next;
  std::uintptr_t end;

  SYNCBOUND_INLINE void operator()() {
    next = min(next + 64, end);
    __builtin_prefetch(reinterpret_cast<const void*>(next));  // NOLINT(performance-no-int-to-ptr)
  }
};

// A rectangular template holds each pilot for a whole symbol, so its correlation is the sum of
// `upsampling` consecutive outputs of the pilot filter.
void sum_symbols(const Correlator& correlator, const Pair<double>* sums,
                 Pair<double>* correlations) {
  constexpr int unroll = 4;
  const std::ptrdiff_t last = correlator.intervals;
  const std::ptrdiff_t phases = correlator.upsampling;
  for (std::ptrdiff_t first = 0; first <= last; first += unroll * pairs_per_vector) {
    Doubles totals[unroll] = {};
    for (const Pair<double>* at = sums + first; at != sums + first + phases; ++at) {
#pragma GCC unroll 4
      for (int j = 0; j < unroll; ++j) totals[j] += load<Doubles>(at + j * pairs_per_vector);
    }
#pragma GCC unroll 4
    for (int j = 0; j < unroll; ++j) store(correlations + first + j * pairs_per_vector, totals[j]);
  }
}

}  // namespace

void correlate(const Correlator& correlator, const Pair<double>* window, Pair<double>* scratch,
               Pair<double>* correlations, double* energy, double* step_energy) {
  const Taps& taps = correlator.taps;
  const int count = correlator.intervals + correlator.upsampling;
  const std::size_t bytes = sizeof(Pair<double>) * (count + taps.offsets[taps.count - 1]);
  const std::uintptr_t ahead = reinterpret_cast<std::uintptr_t>(window) + 2 * bytes;
  const Prefetch next = {ahead, ahead + bytes};
  taps.real ? apply_fir<true>(taps, window, count, scratch, next)
            : apply_fir<false>(taps, window, count, scratch, next);
  sum_symbols(correlator, scratch, correlations);
  for (int q = 0; q <= correlator.intervals; q += width) {
    const auto low = load<Doubles>(correlations + q);
    const auto high = load<Doubles>(correlations + q + pairs_per_vector);
    const Doubles low_step = load<Doubles>(correlations + q + 1) - low;
    const Doubles high_step = load<Doubles>(correlations + q + pairs_per_vector + 1) - high;
    store(energy + q, load<Doubles>(energy + q) + add_neighbours(low * low, high * high));
    store(step_energy + q, load<Doubles>(step_energy + q) +
                               add_neighbours(low_step * low_step, high_step * high_step));
  }
}

Peak find_peak(const Correlator& correlator, const double* energy, const double* step_energy,
               double* interval_metrics) {
  const double last = correlator.intervals;
  Doubles sum{};
  Doubles at = lane_numbers<Doubles>();
  for (int q = 0; q <= correlator.intervals; q += width, at += width) {
    sum += at <= last ? load<Doubles>(energy + q) : Doubles{};
  }
  const double total = sum_lanes(sum);
  // The search divides by the total, so it needs a total that is neither tiny nor huge, nor NaN.
  const bool in_range = total > 1e-200 && total < 1e300;
  if (interval_metrics != nullptr) {
    __builtin_memset(interval_metrics, 0, sizeof(double) * (correlator.intervals + 1));
    if (in_range) interval_metrics[0] = energy[0];
  }
  if (!in_range) return {0, 0, total};

  PeakSearch<Doubles> search(correlator.overlap, all<Doubles>(1 / total), all<Doubles>(energy[0]));
  at = lane_numbers<Doubles>();
  for (int q = 0; q < correlator.intervals; q += width, at += width) {
    const auto within = [&](const double* from) {
      return at < last ? load<Doubles>(from + q) : Doubles{};
    };
    const Doubles top = search.offer(at, within(energy), within(energy + 1), within(step_energy));
    if (interval_metrics != nullptr) store(interval_metrics + q, max(top * total, within(energy)));
  }
  const Doubles metric = search.metric();
  const Doubles interval = search.interval();
  // Of equal metrics the earliest interval wins, whatever the vector width.
  int best = 0;
  for (int lane = 1; lane < width; ++lane) {
    if (metric[lane] > metric[best] ||
        (metric[lane] == metric[best] && interval[lane] < interval[best])) {
      best = lane;
    }
  }
  return {static_cast<int>(interval[best]), search.fraction()[best], metric[best] * total};
}

void project(const Pair<double>* templates, int stride, const Pair<double>* samples, int count,
             Pair<double>* sums) {
  Doubles real_parts[projected_templates] = {};
  Doubles imag_parts[projected_templates] = {};
  int i = 0;
  for (; i + pairs_per_vector <= count; i += pairs_per_vector) {
    const auto sample = load<Doubles>(samples + i);
    const Doubles times_i_sample = times_i(sample);
#pragma GCC unroll 3
    for (int j = 0; j < projected_templates; ++j) {
      const auto v = load_once<Doubles>(templates + j * stride + i);
      real_parts[j] += v * sample;
      imag_parts[j] -= v * times_i_sample;
    }
  }
#pragma GCC unroll 3
  for (int j = 0; j < projected_templates; ++j) {
    Pair<double> sum = {sum_lanes(real_parts[j]), sum_lanes(imag_parts[j])};
    for (int k = i; k < count; ++k) sum = sum + conj(templates[j * stride + k]) * samples[k];
    sums[j] = sums[j] + sum;
  }
}

void match_pulses(const PulseMatch& match, const Pair<double>* samples, Pair<double>* outputs) {
  for (int k = 0; k < match.count; ++k) {
    const Pair<double>* pulse = samples + (match.positions[k] + match.start);
    Doubles sums{};
    int tap = 0;
    for (; tap + pairs_per_vector <= match.tap_count; tap += pairs_per_vector)
      sums += load<Doubles>(match.taps + tap) * load<Doubles>(pulse + tap);
    Pair<double> sum = {0, 0};
    for (int lane = 0; lane < lanes<Doubles>; lane += 2)
      sum = sum + Pair<double>{sums[lane], sums[lane + 1]};
    for (; tap < match.tap_count; ++tap)
      sum = sum +
            Pair<double>{match.taps[tap].re * pulse[tap].re, match.taps[tap].re * pulse[tap].im};
    outputs[k] = sum;
  }
}

void times_j_ramp(const Pair<double>* from, Ramp ramp, int count, Pair<double>* to) {
  Doubles values{};
  for (int lane = 0; lane < width; lane += 2)
    values[lane] = values[lane + 1] = ramp.start + ramp.step * lane / 2;
  for (int i = 0; i < count; i += pairs_per_vector)
    store(to + i, (values + ramp.step * i) * times_i(load<Doubles>(from + i)));
}

}  // namespace syncbound::detail::SYNCBOUND_ISA

namespace syncbound::detail {
const CorrelationKernels CorrelationKernels::SYNCBOUND_ISA = {
    SYNCBOUND_ISA::correlate, SYNCBOUND_ISA::find_peak, SYNCBOUND_ISA::project,
    SYNCBOUND_ISA::match_pulses, SYNCBOUND_ISA::times_j_ramp};
}  // namespace syncbound::detail
