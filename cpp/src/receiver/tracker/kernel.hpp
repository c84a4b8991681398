// The interface of the trackers' kernels, whose lanes hold hypotheses of carrier frequency offset
// (CFO) and drift. This header is shared with the kernels, so it holds plain data only.
// pilot_filter.hpp and data_filter.hpp explain the recursions.
#pragma once

#include "support/lanes.hpp"

namespace syncbound::detail {

// One measurement update of a Kalman filter. A sample y of the symbol x enters as y * conj(x),
// divided by the amplitude with which x is sent.
struct Update {
  float power;      // |x|^2
  float precision;  // The squared innovation times this adds to a hypothesis's cost.
};

// The filter that takes the pilots from the last to the first. Arrays are [pilot] or [pilot][mode].
struct PilotFilter {
  int rank;
  int pilots;
  const int* indices;
  const float* decays;  // of the state, from the next pilot to this one
  const float* shapes;  // They include that decay.
  const Update* updates;
  const float* gains;
};

// A run of data symbols, and the run of pilots before it.
struct DataRun {
  int first_pilot;
  int end_pilot;  // This is also the pilot that follows the data, if there is one.
  int end;        // The data symbols up to the end of this run.
};

// The filter that takes the data symbols in their order. Arrays are [data symbol][mode] unless they
// say otherwise. With no runs, the state is constant, and only `indices` and `shapes` are used.
struct DataFilter {
  int symbols;
  const int* indices;  // [data symbol]
  const float* shapes;
  const DataRun* runs;
  int run_count;
  const float* anchor_shapes;
  const float* transitions;
  const float* transfers;     // [run][mode][mode of the run before]
  const float* pilot_inputs;  // [pilot][mode]
  const float* gains;  // [block][data symbol][mode], for the blocks of TrackedSamples::updates
};

// The samples of the windows that share their hypotheses. A window is one block at one antenna.
struct TrackedSamples {
  int windows;
  int antennas;
  const Pair<float>* pilots;  // [window][pilot]
  // These are null unless the tracker learns from the data.
  const Pair<float>* data;  // [window][data symbol]
  const Update* updates;    // [block][data symbol]
  bool shared_updates;      // If set, those of the first block serve all blocks.
};

// The arrays need batch_size entries of padding. A cost is minus a log likelihood.
struct HypothesisList {
  int count;
  const float* frequencies;
  const float* drifts;
  float* costs;  // The kernels write these.
  bool certain;  // If set, the only hypothesis is that of no CFO and no drift, and needs no weight.
};

// The weighted sums over the hypotheses so far, for the data symbols from `first` up to `end`. Each
// hypothesis has the weight exp(least_cost - cost). The arrays are indexed from the data symbol 0.
struct EstimateSums {
  int first;
  int end;
  float* least_costs;
  float* weights;
  Pair<float>* estimates;  // [data symbol][window]
};

struct TrackerKernels {
  // Returns the bytes of scratch memory that either kernel needs. `track` needs them for each
  // batch_size hypotheses.
  std::size_t (*scratch_bytes)(const PilotFilter&, const DataFilter&, int windows);
  // Writes each hypothesis's cost, given the pilots.
  void (*pilot_costs)(const PilotFilter&, const TrackedSamples&, const HypothesisList&,
                      void* scratch);
  // Adds the hypotheses to the sums, and writes their costs after the data symbols before sums.end.
  void (*track)(const PilotFilter&, const DataFilter&, const TrackedSamples&, const HypothesisList&,
                const EstimateSums& sums, void* scratch);

  static const TrackerKernels portable, avx2, avx512;
};

}  // namespace syncbound::detail
