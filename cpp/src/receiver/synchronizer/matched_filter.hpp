// Passes the samples around the pilots through the pulse's matched filter, at each delay of a grid.
#pragma once

#include <vector>

#include "model/pulse.hpp"
#include "simd/dispatch.hpp"
#include "simd/kernel.hpp"

namespace syncbound::detail {

class MatchedFilter {
 public:
  // Pilot k is filtered at `delays` delays, with `phases` of them in a sample, from the sample
  // positions[k] on. A band-limited pulse is truncated `reach` symbols from its centre.
  MatchedFilter(const Receiver& receiver, int reach, const std::vector<int>& positions, int delays,
                int phases);

  // Filters one window. The output of pilot k at a delay is then at pilot_offsets()[k] + delay,
  // and 2 * batch_size entries of padding follow the last. The outputs are not divided by the
  // pulse's energy.
  const Pair<double>* run(const Pair<double>* window);
  [[nodiscard]] const std::vector<int>& pilot_offsets() const { return pilot_offsets_; }

  // Returns the energy of the sampled pulse at a delay of the grid.
  [[nodiscard]] double energy(int delay) const;

 private:
  // Consecutive samples around a cluster of pilots, which are filtered in one run.
  struct SampleRun {
    int first;
    int count;
  };

  void make_taps(const Receiver& receiver, int reach);
  void plan_runs(const std::vector<int>& positions, int delays);

  const FilterKernels* kernel_ = &kernels<FilterKernels>();
  int phases_;
  int last_phase_;  // of the last delay
  std::vector<int> tap_offsets_;
  std::vector<Pair<double>> taps_;  // [phase][tap]
  std::vector<SampleRun> runs_;
  std::vector<int> pilot_offsets_;
  std::vector<Pair<double>> filtered_;  // [sample of the runs][phase]
  std::vector<Pair<double>> one_phase_;
};

// Returns where a search truncates a band-limited pulse's matched filter, in symbols from its
// centre.
int search_filter_reach(PulseShape shape);

}  // namespace syncbound::detail
