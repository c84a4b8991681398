// The moment generating function (MGF) E[exp(zeta * loss)] of one symbol of any constellation, as
// an integral over the noise. The loss is log(u) minus the information density, for a constellation
// of u points. It equals the log of the sum of all points' likelihood ratios to the sent point.
// Each point, the sent one included, is called a competitor, and its *ratio* is the log of that
// likelihood ratio.
//
// Up to a bounded factor, the integrand is a sum of Gaussians, one for each competitor. Where the
// Gaussians lie close together, one trapezoid rule covers them all. Where they lie far apart, each
// is integrated separately, and in closed form if no decision boundary is near it.
#pragma once

#include <syncbound/view.hpp>
#include <vector>

#include "bound/mgf/accuracy.hpp"
#include "bound/mgf/kernel.hpp"
#include "support/aligned.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {

class Workers;

// Where an MGF is wanted. With no frequencies, it is wanted at zeta with two derivatives. Otherwise
// it is wanted at zeta + i (first + k * spacing), for each k below `frequencies`.
struct MgfArgument {
  double zeta = 0;
  int frequencies = 0;
  double first = 0;
  double spacing = 0;

  [[nodiscard]] double frequency(int k) const { return first + k * spacing; }
  // The number of real values in a result.
  [[nodiscard]] int components() const { return frequencies > 0 ? 2 * frequencies : 3; }
};

// The noise is CN(0, 1), so it has the variance 1/2 on each axis.
class SymbolIntegrals {
 public:
  // Unless `planar` is set, the imaginary parts of the points and the means are ignored. The errors
  // of a packet's symbols add up, so a longer packet gets a finer rule.
  SymbolIntegrals(std::vector<Complex> points, bool planar, Accuracy accuracy,
                  double packet_symbols, Workers& workers);

  // The decoder assumes that the channel multiplies the points by `estimate`.
  void set_decoder(double estimate, double s, const MgfArgument& argument);

  // Integrates for each mean of the channel output. Component j of the result for means[k] is
  // exp(log_scales[k]) * results[k][j].
  void integrate(int sent, View<const Complex> means, double* log_scales, double* results);

 private:
  // A rectangle in the plane of channel outputs. It starts empty.
  struct Box {
    Complex low{infinity, infinity};
    Complex high{-infinity, -infinity};

    void add(Complex point);
    [[nodiscard]] double span() const;  // The longer side.
  };

  [[nodiscard]] double ratio(int competitor, Complex output) const;
  [[nodiscard]] double log_mass(int competitor, Complex mean) const;
  [[nodiscard]] Complex peak(int competitor, Complex mean) const;
  [[nodiscard]] bool stands_alone(int competitor, Complex mean) const;
  Box find_significant(Complex mean);
  void integrate_by_mean(double* log_scales, double* results);
  void integrate_by_competitor(Complex mean, double& log_scale, double* result);
  void closed_form(int competitor, Complex mean, double* result) const;
  int keep_near_competitors(const Box& box, int isolated);
  double trapezoid(const Box& box, int isolated, int count, const Pair<double>* means,
                   double* results);

  std::vector<Complex> points_;
  bool planar_;
  double depth_;  // The relative error that is aimed at is exp(-depth_).
  double least_step_;
  double spacing_ = 0;   // The largest distance from a point to its nearest neighbour.
  double diameter_ = 0;  // The largest distance between two points.
  Workers* workers_;

  // These are set by set_decoder.
  double estimate_ = 0;
  double s_ = 0;
  double step_ = 0;
  double surplus_ = 0;  // For zeta > 1, the integrand is up to exp(surplus_) times its Gaussians.
  MgfArgument argument_;

  // A competitor's ratio is gradient . output + offset. The near competitors are those that matter
  // somewhere on the current grid.
  std::vector<Pair<double>> gradients_;
  std::vector<double> offsets_;
  std::vector<Pair<double>> near_gradients_;
  std::vector<double> near_offsets_;

  std::vector<int> significant_;  // The competitors whose Gaussians matter for the current mean.
  std::vector<int> pending_;      // The means that wait for a shared rule.
  std::vector<Pair<double>> means_;
  std::vector<double> shared_results_;
  std::vector<double> competitor_result_;
  Scratch scratch_;
};

}  // namespace syncbound::detail
