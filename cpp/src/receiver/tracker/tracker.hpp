// The tracker: the conditional mean of every data symbol's gain, given the pilots and, for
// Tracking::code, the earlier data with the sent symbols.
//
// Given a hypothesis of carrier frequency offset (CFO) and drift, Kalman filters give the mean and
// the likelihood. The estimate is the mean over the hypotheses, by the midpoint rule on a grid that
// follows the posterior. The grid starts coarse, drops the cells that the samples rule out, and
// divides the others until they resolve the posterior. The data narrow the posterior further, so
// Tracking::code takes them in stages of growing length, each with a finer grid.
//
// A real receiver would have to keep very unlikely cells, in case the data prove one right, since
// dropping that one loses the packet. A wrong cell that recovers costs only what it gains. So this
// simulation drops cells early, and keeps those next to the truth. That changes no weight.
#pragma once

#include <vector>

#include "model/alphabet.hpp"
#include "receiver/tracker/data_filter.hpp"
#include "receiver/tracker/sensitivity.hpp"
#include "simd/complex_rows.hpp"
#include "support/aligned.hpp"

namespace syncbound::detail {

// The data of a group of blocks, by symbol index.
struct ReceivedData {
  const ComplexRows& sent;      // [block], at unit mean power
  const ComplexRows& received;  // [block][antenna]
  FrequencyAndDrift truth;      // the channel's own CFO and drift
};

// This class has working memory, so each thread needs its own object.
class Tracker {
 public:
  Tracker(const Link& link, const Alphabet& alphabet, double snr_db, Workers& workers);

  // Returns the number of blocks that are tracked together, because they share their hypotheses.
  static int blocks_per_group(const Link& link);

  // Writes one group's estimates as [block][antenna], at the indices of the data symbols.
  // `pilot_samples` is [block][antenna][pilot]. Only Tracking::code reads `data`.
  void estimate(const Complex* pilot_samples, const ReceivedData& data, ComplexRows& estimates);

 private:
  // A stage estimates the data symbols up to `end`. The first has only the pilots, and for
  // Tracking::code it estimates nothing.
  struct Stage {
    int end;
    Curvature curvature;
    FrequencyAndDrift extrapolation;
  };

  // `states` passes from the pilot filter's design to the data filter's.
  Tracker(const Link& link, const Alphabet& alphabet, const Belief& belief, double snr_db,
          std::vector<PilotState> states, Workers& workers);
  void plan_stages(const Belief& belief);

  void load_pilots(const Complex* samples);
  void load_data(const ReceivedData& data);
  [[nodiscard]] TrackedSamples samples() const;

  [[nodiscard]] double prior_stiffness() const;
  [[nodiscard]] FrequencyAndDrift needed_density(const Stage& stage) const;
  [[nodiscard]] Division affordable(Division division) const;
  void prune(const Stage& stage, bool with_slack);
  void start_grid();
  void resolve_pilots();
  void follow_data();
  void run_filters(int first, int end);

  Workers* workers_;
  bool learns_from_data_;
  int antennas_;
  int windows_;  // in a group
  int block_length_;
  FrequencyAndDrift range_;
  double error_free_snr_;  // Above this SNR, a smaller phase error prevents no symbol errors.
  bool constant_modulus_;
  double pilot_amplitude_;
  double data_amplitude_;
  std::vector<Complex> pilot_matches_;  // These turn samples into the filters' inputs.
  TrackedBlock block_;
  PilotFilterDesign pilot_filter_;
  DataFilterDesign data_filter_;
  std::vector<Stage> stages_;
  int hypotheses_per_call_;

  // The state of the current group.
  std::vector<Pair<float>> pilots_;
  std::vector<Pair<float>> data_;
  std::vector<Update> updates_;
  std::vector<float> gains_;
  double power_ = 0;  // of the gains, summed over the windows, as the samples show it
  std::optional<FrequencyAndDrift> truth_;
  HypothesisCells cells_;
  std::vector<float> least_costs_;
  std::vector<float> weights_;
  std::vector<Pair<float>> sums_;
  Scratch scratch_;
};

}  // namespace syncbound::detail
