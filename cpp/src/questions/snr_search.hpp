// The search for the SNR at which one link's bound meets a target. It has three steps:
//
//   1. locate(): quick trial runs step towards the target, while the sampler tunes itself;
//   2. approach(): full trial runs get closer, and probes give the error curve's slope;
//   3. measure_until_converged(): a precise, cross-checked measurement is extrapolated along the
//      slope to the target. One measurement is usually enough.
#pragma once

#include "questions/crossing.hpp"
#include "questions/question.hpp"
#include "questions/snr_extrapolation.hpp"

namespace syncbound::detail {

// At the time limit, the search throws OutOfTime, and `best_so_far` holds its latest answer.
class SnrSearch {
 public:
  SnrSearch(Question& question, Link link, double target, double atol_db, RequiredSnr& best_so_far);

  // Takes step 1. The caller may then abandon the search, to try other pilots.
  const Crossing& locate(const CrossingSearch& guess);

  // Takes steps 2 and 3, after locate(), or reports that the curve does not cross the target.
  RequiredSnr finish();

  // Returns an answer from a few more trial runs instead. Only its SNR and error bar are set.
  RequiredSnr finish_roughly();

 private:
  // A measurement, with the standard error that the SNR which follows from it may have.
  struct Attempt {
    Estimate estimate;
    double tolerance_db;
  };

  void find_rough_crossing(const CrossingSearch& guess, double log_target);
  double approach(double log_target);
  RequiredSnr measure_until_converged(double correction_db);
  Attempt measure_and_check(int attempt_number);
  void improve_slope(const Attempt& attempt);
  bool samplers_agree(const Attempt& attempt, double tilted_slope);
  RequiredSnr start_again(double slope);
  RequiredSnr conclude(double correction_db);

  void update_answer(const Attempt& attempt);
  void move_by(double correction_db);
  [[nodiscard]] double snr_db() const { return averager_->point().snr_db; }

  Question& question_;
  Link link_;
  double target_;
  double atol_db_;
  RequiredSnr& best_so_far_;
  std::unique_ptr<Averager> averager_;  // made by locate()
  Crossing crossing_{};
  SnrExtrapolation extrapolation_;
  bool general_sampler_has_located_;  // whether the general sampler made or confirmed step 1
};

}  // namespace syncbound::detail
