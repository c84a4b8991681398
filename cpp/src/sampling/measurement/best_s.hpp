// The search for s, on the packets of a trial run.
#pragma once

#include <functional>
#include <optional>

#include "sampling/measurement/operating_point.hpp"
#include "sampling/measurement/trial.hpp"

namespace syncbound::detail {

struct Minimum {
  double log_s;
  double fall;  // from where the walk began
  bool flat;    // It found neither a slope nor a bend.
};

struct Descent {
  double width;  // of a step in log s
  int steps;     // at most
  double bend;   // the second difference above which the minimum is sought with shorter steps
};

// Walks downhill in log s, and ends on a parabola's vertex.
Minimum minimise_near(const std::function<double(double)>& bound, double log_s,
                      const Descent& descent);

// The s of one sampler: a given one, or the best so far.
class SearchForS {
 public:
  explicit SearchForS(std::optional<double> given) : given_(given) { restart(); }

  [[nodiscard]] double s() const { return s_; }
  [[nodiscard]] std::optional<double> given() const { return given_; }

  void restart();
  void start_from(double s) { s_ = given_.value_or(s); }
  void follow_snr(double change_db);

  // A trial's packets were drawn to fail at this s, so they only show what is near it, and the step
  // is limited. Where the bound is flat there, it goes to the s at which they carry most. Returns
  // how far log s moved. A fall of the bound by up to `noise` nats is put down to chance.
  double step(const OperatingPoint& point, const Trial& trial, Workers& workers, double noise = 0);

  // Goes to a much smaller s if that cures most of the trial's failures, and returns whether it
  // did. The bound can have a second, lower minimum there, where strong blocks slip.
  bool jump(const OperatingPoint& point, const Trial& trial, Workers& workers);

  // The bound is flat near its best s, so a short step calls for no new trial,
  static bool is_far(double move, bool quick);
  // unless the bound fell much, as it can in a long packet.
  [[nodiscard]] bool settled() const;

 private:
  std::optional<double> given_;
  double s_ = 0;
  double last_fall_ = 0;  // in the log of the bound, by the last trial's packets
};

}  // namespace syncbound::detail
