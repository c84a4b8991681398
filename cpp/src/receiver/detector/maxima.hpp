// Solves for a detection threshold from weighted draws of one synchronization group's maximum
// metric in noise. The detection metric is the sum of the groups' maxima.
#pragma once

#include <functional>
#include <syncbound/view.hpp>
#include <vector>

#include "receiver/detector/histogram.hpp"
#include "support/workers.hpp"

namespace syncbound::detail {

// A tail of a distribution is cut off if it holds less than this share of the false-alarm rate.
constexpr double neglected_share = 1e-4;
// Rounding to this many bins per standard deviation adds at most 0.1% to a maximum's variance.
constexpr double bins_per_deviation = 20;
// A precise threshold takes at least this many draws.
constexpr int least_main_run_draws = 2400;

// The cost of one draw, and how much a run should spend, all in one unit.
struct RunBudget {
  double per_draw;
  double least;  // Nobody notices this much, and it makes a cheap link precise.
  double most;   // The run stops here, even if it has not met the tolerance.
};

class Maxima {
 public:
  struct Sample {
    int bin;        // of the maximum
    double weight;  // the importance weight
    double copies;  // the maxima of the whole range that it stands for
  };
  using Draw = std::function<Sample()>;

  struct Solution {
    Histogram maximum;  // the distribution of one group's maximum
    double level;       // the threshold, in bins
    // The probability of a false alarm, given the bin of one group's maximum.
    std::vector<double> alarm_given_bin;
  };

  Maxima(int bins, int groups, double false_alarm, Workers& workers)
      : bins_(bins), groups_(groups), rate_(false_alarm), workers_(&workers) {}

  // Both start afresh. The second draws until the standard error of the false-alarm rate is small.
  Solution solve_roughly(const Draw& draw, int count);
  Solution solve_precisely(const Draw& draw, const RunBudget& budget);

 private:
  void draw_until(const Draw& draw, int count);
  [[nodiscard]] Histogram distribution_of(View<const Sample> draws) const;
  [[nodiscard]] Solution solve() const;
  [[nodiscard]] double standard_error(const Solution& solution) const;

  int bins_;
  int groups_;
  double rate_;
  Workers* workers_;
  std::vector<Sample> draws_;
};

}  // namespace syncbound::detail
