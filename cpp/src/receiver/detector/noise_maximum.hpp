// Importance sampling of the likelihood search's maximum in noise alone (Naiman and Priebe; Adler,
// Blanchet and Liu). A draw raises the metric at a random point of a fine grid. The metric has the
// same Gamma law at every point, so the mixture's density is the noise's times the mean, over the
// grid, of one function of the metric: the lift.
#pragma once

#include "model/window.hpp"
#include "receiver/synchronizer/filter_bank.hpp"
#include "receiver/synchronizer/likelihood_search.hpp"

namespace syncbound::detail {

// Bin k of a metric is centred on k widths.
struct MetricBins {
  // The bins reach the level that the metric at one point passes with that probability.
  MetricBins(int shape, double rarest);

  [[nodiscard]] int count() const { return length(tails) - 1; }
  [[nodiscard]] int of(double metric) const {
    return static_cast<int>(std::min(metric / width + 0.5, count() - 1.0));
  }
  [[nodiscard]] double mass(int bin) const { return tails[bin] - tails[bin + 1]; }

  double width;
  std::vector<double> tails;  // of the metric at one point, from each bin's lower edge
};

// The windows that share a delay, and the grid that resolves their peaks.
struct NoiseField {
  // A peak at the level of interest falls as exp(-sharpness * (1 - |correlation|^2)).
  NoiseField(Link own, int shape, double sharpness);

  // The multiply-adds in a draw, or their like.
  [[nodiscard]] double work() const;

  Link link;
  int terms;          // blocks times antennas
  Receiver receiver;  // with no more windows than samples in one, which stand for them all
  GridSize grid;
};

struct NoiseDraw {
  Fit fit;
  double weight;
};

class NoiseMaximum {
 public:
  // Both must outlive it.
  NoiseMaximum(const NoiseField& field, const MetricBins& bins);

  // The raised metric falls in a bin in proportion to its mass times its lift.
  void set_lift(std::vector<double> lift);

  NoiseDraw draw(Random& random);

 private:
  void draw_noise(Random& random);
  void raise_a_point(Random& random);

  const NoiseField* field_;
  const MetricBins* bins_;
  WindowSource source_;
  LikelihoodSearch search_;
  SearchGrid grid_;
  FilterBank bank_;
  std::vector<double> inverse_energies_;  // [frequency][delay]
  std::vector<double> lift_;
  std::vector<double> cumulative_;  // of the raised metric's bins
  std::vector<Complex> samples_;
  std::vector<Complex> gains_;
};

}  // namespace syncbound::detail
