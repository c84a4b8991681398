// The tracker: the conditional mean of every data symbol's gain, given the pilots and, for
// Tracking::code, the earlier data with the sent symbols.
//
// Given a hypothesis of carrier frequency offset (CFO) and drift, or in OFDM of CFO and timing
// offset, the TrackerFilters give the mean and the likelihood. The estimate is the mean over the
// hypotheses, by the midpoint rule on a grid that follows the posterior. The grid starts coarse,
// drops the cells that the samples rule out, and divides the others until they resolve the
// posterior. The data narrow the posterior further, so Tracking::code takes them in stages of
// growing length, each with a finer grid.
//
// A real receiver would have to keep very unlikely cells, in case the data prove one right, since
// dropping that one loses the packet. A wrong cell that recovers costs only what it gains. So this
// simulation drops cells early, and keeps those next to the truth. That changes no weight.
#pragma once

#include <memory>
#include <vector>

#include "model/alphabet.hpp"
#include "model/fading_modes.hpp"
#include "receiver/tracker/filters.hpp"
#include "support/workers.hpp"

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
  Tracker(const Link& link, std::shared_ptr<const FadingModes> modes, const Alphabet& alphabet,
          double snr_db, Workers& workers);
  Tracker(const Tracker&) = delete;  // The filters hold a pointer to `samples_`.
  Tracker& operator=(const Tracker&) = delete;
  ~Tracker() = default;

  // Returns the number of blocks that are tracked together, because they share their hypotheses.
  static int blocks_per_group(const Link& link);

  // Sets the CFOs of the next estimates' hypotheses, on a link with a wide range.
  void limit_offsets(double lowest, double highest);

  // Writes one group's estimates as [block][antenna], at the indices of the data symbols.
  // `pilot_samples` is [block][antenna][pilot]. Only Tracking::code reads `data`.
  void estimate(const Complex* pilot_samples, const ReceivedData& data, ComplexRows& estimates);

 private:
  // A stage estimates the data symbols up to `end`. The first has only the pilots, and for
  // Tracking::code it estimates nothing.
  struct Stage : Sensitivity {
    int end;
  };

  void plan_stages();

  void load_pilots(const Complex* samples);
  void load_data(const ReceivedData& data);

  [[nodiscard]] double prior_stiffness() const;
  [[nodiscard]] FrequencyAndDrift needed_density(const Stage& stage) const;
  [[nodiscard]] Division affordable(Division division) const;
  void prune(const Stage& stage, bool with_slack);
  void start_grid();
  void resolve_pilots();
  void follow_data(ComplexRows& estimates);

  Workers* workers_;
  bool learns_from_data_;
  FrequencyAndDrift range_;
  double centre_ = 0;      // of the hypotheses' CFOs
  double error_free_snr_;  // Above this SNR, a smaller phase error prevents no symbol errors.
  double pilot_amplitude_;
  double data_amplitude_;
  std::vector<Complex> pilot_matches_;  // These turn samples into the filters' inputs.
  MatchedSamples samples_;              // of the current group
  std::unique_ptr<TrackerFilters> filters_;
  HypothesisScale scale_{};
  std::vector<Stage> stages_;

  // The state of the current group.
  double power_ = 0;  // of the gains, summed over the windows, as the samples show it
  std::optional<FrequencyAndDrift> truth_;
  HypothesisCells cells_;
};

}  // namespace syncbound::detail
