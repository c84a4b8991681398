// What the public questions share: checked options, the call's threads, and its random streams.
#pragma once

#include <memory>
#include <syncbound/search.hpp>

#include "receiver/detector/threshold.hpp"
#include "sampling/averager.hpp"

namespace syncbound::detail {

// The packets that a measurement usually takes, for reports of progress.
double usual_packets(const Goal& goal);

class Question {
 public:
  Question(const BoundOptions& options, const Link& link);

  [[nodiscard]] const BoundOptions& options() const { return options_; }
  [[nodiscard]] bool optimizes_pilots() const {
    return options_.optimize_pilots || !options_.pilot_counts.empty();
  }
  [[nodiscard]] Goal goal(double rtol) const { return {rtol, std::nullopt, options_.max_samples}; }

  // Each one draws from a stream of its own. Its link is the bound's subject.
  std::unique_ptr<Averager> averager(const Link& link, double snr_db) {
    return averager(link, snr_db, options_);
  }

  // Whether trial runs put the bound of another link, or with other options, under `level`.
  bool stays_under(double level, const Link& link, double snr_db, const BoundOptions& options) {
    return averager(link, snr_db, options)->stays_under(level);
  }

  // Whether so little of the time limit is left that preparing must give way to measuring.
  bool late() { return workers_.late(); }

  // Says in an estimate what was asked. `link` takes the place of an ideal one.
  void label(Estimate& estimate, const Link& link, double snr_db) const;

  // Takes back `converged` from a normal approximation that cannot be right.
  void check_method(Estimate& estimate, double snr_db);

  // The phases that progress is reported in. `foresee` gives the packets of the measurements that
  // will end the call. A measurement is about `share` of all the work that is left.
  void foresee(double packets);
  void plan_trials(double packets);
  void plan_measurement(const Goal& goal, double share);

 private:
  std::unique_ptr<Averager> averager(const Link& link, double snr_db, const BoundOptions& options);
  void check_normal_method(Estimate& estimate, double snr_db);

  const BoundOptions& options_;
  Workers workers_;
  Thresholds thresholds_;
  std::uint64_t streams_ = 0;
  double foreseen_ = 0;
};

void check_target(double target);

// The link with the count of default pilots that gives the lowest bound, to about `rtol`.
Link best_pilots(Question& question, const Link& link, double snr_db, double rtol);

// A search over SNR or bits alternates with that one, at most this often.
constexpr int most_pilot_rounds = 4;

// One of the counts to try, from which a search over SNR or bits can start.
Link first_pilots(const Question& question, const Link& link);

}  // namespace syncbound::detail
