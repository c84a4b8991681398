// What a Tracker needs from the linear filters of its waveform: the likelihood of each hypothesis,
// and the mean of the hypotheses' linear MMSE estimates. CarrierFilters are those of a single
// carrier, and GridFilters those of OFDM.
#pragma once

#include "receiver/tracker/sensitivity.hpp"
#include "simd/complex_rows.hpp"

namespace syncbound::detail {

// The samples of the windows that share their hypotheses. A window is one block at one antenna. A
// sample y of the symbol x is held as y * conj(x), divided by the amplitude with which x is sent.
struct MatchedSamples {
  [[nodiscard]] TrackedSamples view() const {
    return {windows,        antennas,        pilots.data(), data.empty() ? nullptr : data.data(),
            updates.data(), constant_modulus};
  }

  int windows;
  int antennas;
  std::vector<Pair<float>> pilots = {};  // [window][pilot]
  // These are empty unless the tracker learns from the data.
  std::vector<Pair<float>> data = {};  // [window][data symbol]
  // The symbols' powers are [block][data symbol]. If they are all 1, one block stands for all.
  std::vector<Update> updates = {};
  bool constant_modulus = false;
};

// How the hypotheses act on a block.
struct HypothesisScale {
  FrequencyAndDrift cycles_per_unit;  // the most by which a unit of each axis rotates a symbol
  int at_no_cost;                     // So many hypotheses take no longer than one.
};

// An object has working memory, and keeps a reference to its tracker's samples.
class TrackerFilters {
 public:
  TrackerFilters() = default;
  TrackerFilters(const TrackerFilters&) = delete;
  TrackerFilters& operator=(const TrackerFilters&) = delete;
  virtual ~TrackerFilters() = default;

  [[nodiscard]] virtual const TrackedBlock& block() const = 0;
  [[nodiscard]] virtual HypothesisScale scale() const = 0;
  // The tracker has the pilots and the first `known` data symbols, and extrapolates from the pilots
  // to the first `estimated`.
  [[nodiscard]] virtual Sensitivity sensitivity(int known, int estimated) const = 0;

  // Takes note that the pilots' samples have changed.
  virtual void load_pilots() {}
  // Completes the samples' updates, after their powers have changed.
  virtual void complete_updates() = 0;

  // Writes each hypothesis's cost, given the pilots.
  virtual void write_pilot_costs(HypothesisCells& cells) = 0;
  // Writes the estimates of the data symbols from `first` up to `end`, as [window], and the costs
  // after those symbols.
  virtual void write_estimates(HypothesisCells& cells, int first, int end,
                               ComplexRows& estimates) = 0;
};

}  // namespace syncbound::detail
