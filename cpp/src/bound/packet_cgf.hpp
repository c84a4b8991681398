// The cumulant generating function of X = (loss - budget) / scale for a whole packet. The loss is
// what the symbols could carry, less I; for Gaussian symbols, which have no such limit, it is -I.
// For the RCUs bound the scale is 1 and X = T - I, so that the error probability is
// E[min(1, exp(X))].
#pragma once

#include <vector>

#include "bound/evaluation.hpp"
#include "bound/mgf/block_mgf.hpp"
#include "bound/mgf/gaussian.hpp"
#include "support/workers.hpp"

namespace syncbound::detail {

struct CgfPoint {
  double zeta;
  double value;
  double slope;
  double curvature;
};

class PacketCgf {
 public:
  PacketCgf(const Evaluation& bound, Workers& workers);

  std::vector<Segment> segments;
  double budget = 0;
  double scale = 1;

  // To be called once the stretches are in place.
  void set_s(double s);

  [[nodiscard]] bool precise() const { return precise_; }
  // Whether the loss is never negative. The function then exists for every zeta.
  [[nodiscard]] bool saturates() const { return !gaussian_; }
  // Whether the stretches cannot carry the threshold, whatever the noise.
  [[nodiscard]] bool hopeless() const { return segments.empty() || (saturates() && budget <= 0); }
  // It exists between these.
  [[nodiscard]] double lower_pole() const { return lower_pole_; }
  [[nodiscard]] double upper_pole() const { return upper_pole_; }

  CgfPoint at(double zeta);

  // Writes E[exp((zeta + i y) X)] / exp(log_reference) for the argument's frequencies y, and
  // returns a bound on its size from the last of them on.
  double spectrum(const Argument& argument, double log_reference, Complex* values);

  // The chance of each point under the tilt, in a stretch with no interference.
  std::vector<double> tilted_shares(const Segment& segment, double zeta) {
    return mgf_.tilted_shares(segment, s_, zeta);
  }

 private:
  double multiply_spectrum(int segment, const Argument& argument);

  BlockMgf mgf_;
  bool gaussian_;
  bool shell_;
  bool precise_;
  Workers* workers_;
  double s_ = 1;
  double lower_pole_ = -infinity;
  double upper_pole_ = infinity;
  std::vector<QuadraticForm> forms_;  // of the stretches, for Gaussian symbols
  std::vector<Scaled> products_;
};

}  // namespace syncbound::detail
