// A Question holds what one call of a public function needs throughout: the checked options, the
// threads, the time limit and the random streams. It makes the call's Averagers.
#pragma once

#include <memory>
#include <syncbound/search.hpp>

#include "receiver/detector/threshold.hpp"
#include "sampling/averager.hpp"

namespace syncbound::detail {

// These two refuse values that are out of range.
void check_goal(const Goal& goal);
void check_target(double target);

// A guess at the packets that a measurement needs, for progress reports.
double usual_packets(const Goal& goal);

class Question {
 public:
  // Refuses options that are invalid, or that do not suit the link.
  Question(const BoundOptions& options, const Link& link);

  [[nodiscard]] const BoundOptions& options() const { return options_; }
  [[nodiscard]] bool optimizes_pilots() const {
    return options_.optimize_pilots || !options_.pilot_counts.empty();
  }
  [[nodiscard]] Goal goal(double rtol) const { return {rtol, std::nullopt, options_.max_samples}; }

  // Each Averager gets its own random stream. It evaluates link_for_bound() of the given link.
  std::unique_ptr<Averager> averager(const Link& link, double snr_db, const BoundOptions& options);
  std::unique_ptr<Averager> averager(const Link& link, double snr_db) {
    return averager(link, snr_db, options_);
  }

  // Returns whether trial runs put the bound below `level`, for another link or other options.
  // An untuned s can make any link seem to fail, so the trial runs may use all the remaining time.
  bool is_below(double level, const Link& link, double snr_db, const BoundOptions& options) {
    const Workers::Unhurried unhurried(workers_);
    return averager(link, snr_db, options)->is_below(level);
  }

  // Returns whether so much of the time limit is used that preparation must give way to measuring.
  bool late() { return workers_.late(); }

  // Fills in the fields of the final estimate that say what was asked. For an ideal bound, the
  // user's `link` replaces the ideal link that was evaluated.
  void label(Estimate& estimate, const Link& link, double snr_db) const;

  // These three announce the phases of the call, for progress reports only. The first starts the
  // call, whose final measurements will take about `final_packets`. In the third, `share` is the
  // measurement's part of all the remaining work.
  void plan_call(double final_packets);
  void plan_trials(double packets);
  void plan_measurement(const Goal& goal, double share);

 private:
  const BoundOptions& options_;
  Workers workers_;
  Thresholds thresholds_;
  std::uint64_t streams_ = 0;
  double final_packets_ = 0;
};

}  // namespace syncbound::detail
