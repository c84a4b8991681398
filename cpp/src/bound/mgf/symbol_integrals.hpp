// E[exp(zeta * loss)] for one symbol of any constellation. The loss is log(u) minus the
// information density: the log of the sum of all points' likelihood ratios to the sent one.
//
// Up to a bounded factor the integrand is a sum of Gaussians, one for each rival point. Where they
// lie close together, one trapezoid rule covers them all. Where they lie far apart, each is taken
// on its own, in closed form if no decision boundary is near it.
#pragma once

#include <syncbound/view.hpp>
#include <vector>

#include "bound/mgf/kernel.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {

class Workers;

enum class Accuracy : std::uint8_t {
  rough,    // for the trials of an average, which a stand-in may serve
  average,  // enough for a bias far below 0.1% in an average over channels
  precise,
};

// Where the generating function is wanted: at zeta with two derivatives, or, if `frequencies` is
// not 0, at zeta + i (first + k * spacing).
struct Argument {
  double zeta = 0;
  int frequencies = 0;
  double first = 0;
  double spacing = 0;

  [[nodiscard]] int channels() const { return frequencies > 0 ? 2 * frequencies : 3; }
};

class SymbolIntegrals {
 public:
  // In one dimension, the imaginary parts of points and means are ignored. The errors of a
  // packet's `symbols` add up, so more of them get a finer rule.
  SymbolIntegrals(std::vector<Complex> points, bool planar, Accuracy accuracy, double symbols,
                  Workers& workers);

  // The decoder takes the points to be scaled by `estimate`.
  void set_decoder(double estimate, double s, const Argument& argument);

  // For each mean of the channel's output: exp(log_scales[k]) * channels[k][...].
  void integrate(int sent, View<const Complex> means, double* log_scales, double* channels);

 private:
  struct Box {
    Complex low{infinity, infinity};
    Complex high{-infinity, -infinity};

    void add(Complex point);
    [[nodiscard]] double span() const;
  };

  [[nodiscard]] double ratio(int competitor, Complex at) const;
  [[nodiscard]] double height(int competitor, Complex mean) const;
  [[nodiscard]] Complex peak(int competitor, Complex mean) const;
  [[nodiscard]] bool stands_alone(int competitor, Complex mean) const;
  Box find_masses(Complex mean);
  void integrate_sorted(double* log_scales, double* channels);
  void integrate_apart(Complex mean, double& log_scale, double* channels);
  void closed_form(int competitor, Complex mean, double* channels) const;
  int keep_near_competitors(const Box& box, int share);
  double trapezoid(const Box& box, int share, int count, const Pair<double>* means,
                   double* channels);

  std::vector<Complex> points_;
  bool planar_;
  double depth_;  // -log of the relative error aimed at
  double least_step_;
  double spacing_ = 0;   // the largest distance from a point to its nearest neighbour
  double diameter_ = 0;  // of the constellation
  Workers* workers_;

  double estimate_ = 0;
  double s_ = 0;
  double step_ = 0;
  double surplus_ = 0;  // log of the most that the integrand exceeds its Gaussians, for zeta > 1
  Argument argument_;
  std::vector<Pair<double>> gradients_;
  std::vector<double> offsets_;
  std::vector<Pair<double>> near_gradients_;  // of the rivals that matter somewhere on a grid
  std::vector<double> near_offsets_;
  std::vector<int> masses_;
  std::vector<int> pending_;
  std::vector<Pair<double>> means_;
  std::vector<double> results_;
  std::vector<double> part_;
  Scratch scratch_;
};

}  // namespace syncbound::detail
