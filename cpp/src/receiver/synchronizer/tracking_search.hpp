// The synchronizer of a tracker on a moving channel. It maximises the TrackingMetric of one
// synchronization group over the delay, the carrier frequency offset (CFO) and the drift.
//
// A coarse grid shows the lobes that could be the highest. Each of those is refined by a parabola
// in the CFO, one in the drift, and an interpolation on the fine grid of delays.
//
// Over a wide range of CFOs, an Acquisition first finds a few likely frequencies. The search then
// tunes the matched filter to each in turn, and covers only the CFOs near it.
#pragma once

#include <vector>

#include "model/mixer.hpp"
#include "receiver/synchronizer/acquisition.hpp"
#include "receiver/synchronizer/matched_filter.hpp"
#include "receiver/synchronizer/search_grid.hpp"
#include "receiver/synchronizer/tracking_metric.hpp"

namespace syncbound::detail {

struct TrackingFit {
  double delay = 0;  // in symbols
  FrequencyAndDrift hypothesis;
  double metric = -1;
};

// This class has working memory, so each thread needs its own copy.
class TrackingSearch {
 public:
  explicit TrackingSearch(const Link& link);

  TrackingFit estimate(StridedWindows windows);

  // Returns the approximate nanoseconds that an estimate takes.
  [[nodiscard]] double cost() const;

  // The rest serves the simulation of false alarms.

  [[nodiscard]] const TrackingMetric& metric() const { return metric_; }
  [[nodiscard]] FrequencyAndDrift range() const { return {max_frequency_, range_.drift}; }
  // The coarse grid would need so many cells for that range.
  [[nodiscard]] Division cells() const;
  // The change of the CFO that best makes up for a unit of drift.
  [[nodiscard]] double shear() const { return shear_; }
  // The fine grid of delays starts at 0.
  [[nodiscard]] int delays() const { return delays_; }
  [[nodiscard]] double delay_step() const { return delay_step_; }

  // Passes the windows through the matched filter. Only with a wide range may that be tuned to a
  // frequency other than 0.
  void load(StridedWindows windows, double tuning);
  // Evaluates the windows that were loaded last, at the batch_size fine delays around `delay`. The
  // CFOs count from the tuning. Writes the metrics as [hypothesis][delay], and returns the first
  // delay, which may be negative.
  int evaluate_near(int delay, View<const Pair<float>> hypotheses, float* metrics);

 private:
  // A point of the coarse grid.
  struct Lobe {
    int delay;  // of the fine grid
    int hypothesis;
    float metric;
  };

  struct WideStage {
    Acquisition acquisition;
    WindowMixer mixer;
    std::vector<Complex> window;  // shifted by the tuning
  };

  void plan_range(const Link& link);
  void plan_hypotheses();
  [[nodiscard]] FrequencyAndDrift clamped(FrequencyAndDrift point) const;
  [[nodiscard]] FrequencyAndDrift slid_into_range(FrequencyAndDrift point) const;
  void pack(int first, int stride, int count, ComplexRows& outputs) const;
  void scan_coarse_grid();
  void find_delay_lobes();
  void find_frequency_lobes(int delay);
  [[nodiscard]] FrequencyAndDrift top_between(int delay, FrequencyAndDrift centre,
                                              FrequencyAndDrift step);
  TrackingFit refine(const Lobe& lobe);
  TrackingFit interpolate_delay(int delay, FrequencyAndDrift hypothesis);
  TrackingFit search_loaded();
  TrackingFit search_near(StridedWindows windows, double frequency);

  bool band_limited_;
  int upsampling_;
  double max_delay_;
  bool needs_highest_lobe_;
  int windows_;
  int pilots_;
  int phases_;
  int delays_;
  int lead_;  // The matched filter has this many more delays on either side, for the interpolation.
  double delay_step_;
  int coarse_stride_;
  MatchedFilter filter_;
  std::vector<float> scales_;  // [phase]: these give the outputs noise of unit variance
  TrackingMetric metric_;

  double max_frequency_ = 0;
  std::optional<WideStage> wide_;
  FrequencyAndDrift range_;  // of the hypotheses at one tuning
  Division cells_{1, 1};
  FrequencyAndDrift half_cell_;
  double shear_ = 0;
  std::vector<Pair<float>> hypotheses_;  // [drift][frequency]

  std::vector<Pair<float>> filtered_;  // [window][output of the matched filter]
  ComplexRows coarse_outputs_;
  std::vector<float> coarse_metrics_;  // [hypothesis][coarse delay]
  std::vector<float> highest_;         // [coarse delay]
  std::vector<Lobe> lobes_;
  ComplexRows fine_outputs_;
  std::optional<int> first_fine_delay_;  // of `fine_outputs_`
};

}  // namespace syncbound::detail
