// The cumulant generating function (CGF) of a whole packet, given its channel and estimates.
//
// Let I be the packet's information density, and T its payload in nats. The packet's *loss* is the
// most that its symbols could carry, minus I. Gaussian symbols have no such limit, and their loss
// is -I. The *budget* is the loss at which I falls to T. This is the CGF of
//
//   X = (loss - budget) / scale.
//
// For the RCUs bound the scale is 1, so X = T - I and the error probability is E[min(1, exp(X))].
// Only the meta-converse uses another scale and another budget.
#pragma once

#include <vector>

#include "bound/mgf/block_mgf.hpp"
#include "bound/mgf/gaussian.hpp"
#include "support/workers.hpp"

namespace syncbound::detail {

// The CGF and its first two derivatives at `zeta`.
struct CgfPoint {
  double zeta;
  double value;
  double slope;
  double curvature;
};

// It has working memory, so each thread needs its own copy. To describe a packet, call clear, add
// its segments, and then call set_s and set_budget.
class PacketCgf {
 public:
  // `indices` are the symbol indices of a block's data. With `shell`, a Gaussian codebook stands
  // for codewords of fixed energy.
  PacketCgf(const Alphabet& alphabet, const std::vector<int>& indices, Accuracy accuracy,
            double packet_symbols, bool shell, Workers& workers);

  void clear() { segments_.clear(); }
  void add(const Segment& segment) { segments_.push_back(segment); }
  void set_s(double s, double scale = 1);
  void set_budget(double budget) { budget_ = budget; }

  [[nodiscard]] int segment_count() const { return length(segments_); }
  [[nodiscard]] double budget() const { return budget_; }
  [[nodiscard]] double scale() const { return scale_; }
  [[nodiscard]] bool precise() const { return precise_; }

  // Whether the symbols carry a limited number of bits, so that the loss is never negative. The CGF
  // then exists for every zeta.
  [[nodiscard]] bool saturates() const { return !gaussian_; }
  // Whether the segments cannot carry the payload, whatever the noise.
  [[nodiscard]] bool hopeless() const { return segments_.empty() || (saturates() && budget_ <= 0); }
  // The CGF exists for zeta between these two poles.
  [[nodiscard]] double lower_pole() const { return lower_pole_; }
  [[nodiscard]] double upper_pole() const { return upper_pole_; }

  CgfPoint at(double zeta);

  // Writes E[exp((zeta + i y) X)] / exp(log_reference) for each frequency y of the argument.
  // Returns a bound on the magnitude of that value at the last frequency and all higher ones.
  double spectrum(const MgfArgument& argument, double log_reference, Complex* values);

  // Returns the probability of each constellation point under the exponential tilt zeta, in a
  // segment with no ISI.
  std::vector<double> tilted_probabilities(const Segment& segment, double zeta) {
    return mgf_.tilted_probabilities(segment, s_, zeta);
  }

 private:
  // This is BlockMgf::multiply_spectrum into products_, for either kind of codebook.
  double multiply_spectrum(int segment, const MgfArgument& argument);

  BlockMgf mgf_;
  bool gaussian_;
  bool shell_;
  bool precise_;
  Workers* workers_;

  std::vector<Segment> segments_;
  std::vector<QuadraticForm> forms_;  // With Gaussian symbols, each segment has one.
  double s_ = 1;
  double scale_ = 1;
  double budget_ = 0;
  double lower_pole_ = -infinity;
  double upper_pole_ = infinity;
  std::vector<ScaledComplex> products_;
};

}  // namespace syncbound::detail
