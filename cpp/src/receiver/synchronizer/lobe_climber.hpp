// Climbs lobes of the likelihood metric of a band-limited pulse, by Newton's method in the delay
// and the carrier frequency offset (CFO), and keeps the highest top. A subclass correlates the
// windows with the exact templates.
#pragma once

#include <array>
#include <vector>

#include "model/grid_size.hpp"
#include "receiver/synchronizer/windows.hpp"

namespace syncbound::detail {

class LobeClimber {
 protected:
  // A second-order Taylor series holds a function's value, and its derivatives with respect to the
  // delay (d) and the CFO (f).
  enum Term { value, by_d, by_dd, by_f, by_df, by_ff, terms };
  template <class T>
  using Taylor = std::array<T, terms>;

  // A hypothesis of delay and CFO, or the difference between two hypotheses.
  struct Shift {
    double delay = 0;
    double frequency = 0;
  };

  // The Taylor series at one hypothesis, for pilots of unit norm.
  struct Point {
    Shift at;
    Taylor<double> metric{};
    // The template's energy is so flat that its second derivatives are left at 0.
    Taylor<double> energy{};
    std::vector<Taylor<Complex>> correlations;  // for each window
  };

  // `last` has the largest delay and CFO, and `step` the longest step of a climb. `amplitude` is
  // the norm of the pilots as transmitted.
  LobeClimber(int windows, Shift last, Shift step, double amplitude, Precision precision);
  LobeClimber(const LobeClimber&) = default;
  LobeClimber& operator=(const LobeClimber&) = default;
  ~LobeClimber() = default;

  // Adds the correlations and the energy at `point.at` to the point's series.
  virtual void correlate(StridedWindows windows, Point& point) = 0;
  // Returns the symbol index to which the correlations of a point refer the phase, if the block
  // has the given delay.
  [[nodiscard]] virtual double phase_origin(const Point& point, double delay) const = 0;

  // Forgets the tops so far.
  void start_search() { best_ = {0, 0, -1}; }
  // Climbs from a hypothesis, and returns the metric at the top. It gives up on a lobe that is
  // plainly lower than `rival`.
  double climb(Shift start, StridedWindows windows, double rival = 0);
  // If the last top is the highest so far, this makes it the fit, and writes its gain estimates.
  const Fit& keep_if_highest(Complex* gain);

 private:
  template <class T>
  static T extrapolate(const Taylor<T>& series, Shift shift);
  static Shift best_shift(const Taylor<double>& metric, Shift low, Shift high);
  static Taylor<double> metric_series(const Point& point);

  [[nodiscard]] double trusted_step() const;
  void evaluate(Shift at, StridedWindows windows, Point& point);

  Shift last_;
  Shift step_;
  double amplitude_;
  Precision precision_;
  // The last top is `current_`, moved by `to_top_`.
  Point current_;
  Shift to_top_;
  Point trial_;
  Fit best_;
};

}  // namespace syncbound::detail
