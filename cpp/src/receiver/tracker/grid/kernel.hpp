// The interface of the kernel that follows the data of an OFDM block, with a hypothesis in each
// lane. This header is shared with the kernel, so it holds plain data only. grid_data_filter.hpp
// explains the recursion.
#pragma once

#include "receiver/tracker/kernel.hpp"

namespace syncbound::detail {

// An OFDM symbol that has data.
struct GridSymbol {
  float time;
  int end;  // The data elements up to the end of this symbol.
};

struct GridFilter {
  int rank;
  int components;
  float delay_centre;  // A hypothesis's timing offset is this plus its `drift`.
  const GridSymbol* symbols;
  int symbol_count;
  const int* subcarriers;     // [data element]
  const Pair<float>* shapes;  // [subcarrier][component]
  // An entry of the state adds to one component's amplitude, with a factor for each symbol.
  const int* state_components;  // [entry]
  const float* state_shapes;    // [symbol][entry]
  // These have as many blocks as TrackedSamples::updates.
  const Pair<float>* gains;        // [block][data element][component]
  const Pair<float>* regressions;  // [block][symbol][component][entry]
};

struct GridKernels {
  std::size_t (*scratch_bytes)(const GridFilter&, int windows);
  // Adds up to batch_size hypotheses to the sums. They start from their `states`, which are
  // [hypothesis][window][entry], and from their costs. It writes their costs after the data
  // elements before sums.end.
  void (*track)(const GridFilter&, const TrackedSamples&, const Pair<float>* states,
                const HypothesisList&, const EstimateSums& sums, void* scratch);

  static const GridKernels portable, avx2, avx512;
};

}  // namespace syncbound::detail
