// The kernels that apply an FIR filter to complex samples.
#include "simd/vector/fir.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

void filter(const Taps& taps, const Pair<double>* samples, int count, Pair<double>* outputs) {
  taps.real ? apply_fir<true>(taps, samples, count, outputs, NoPrefetch{})
            : apply_fir<false>(taps, samples, count, outputs, NoPrefetch{});
}

void add_power(const Taps& taps, const Pair<double>* samples, int count, Pair<double>* scratch,
               double* power) {
  // A short filter run is rounded up into the padding, as one full pass is faster than two short
  // ones.
  const int pass = (taps.real ? fir_unroll<true> : fir_unroll<false>)*pairs_per_vector;
  filter(taps, samples, count <= pass / 2 ? pass / 2 : max(count, pass), scratch);
  for (int i = 0; i < count; i += lanes<Doubles>) {
    const auto low = load<Doubles>(scratch + i);
    const auto high = load<Doubles>(scratch + i + pairs_per_vector);
    store(power + i, load<Doubles>(power + i) + add_neighbours(low * low, high * high));
  }
}

}  // namespace syncbound::detail::SYNCBOUND_ISA

namespace syncbound::detail {
const FilterKernels FilterKernels::SYNCBOUND_ISA = {SYNCBOUND_ISA::filter,
                                                    SYNCBOUND_ISA::add_power};
}  // namespace syncbound::detail
