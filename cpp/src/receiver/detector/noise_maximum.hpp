// Importance sampling of the synchronizer's maximum metric in noise alone (Naiman and Priebe;
// Adler, Blanchet and Liu).
//
// A draw injects a peak into the noise, at a random point of a fine grid of delays and frequency
// offsets. The metric has the same Gamma distribution at every point. So the density of the draws
// is that of the noise, times the mean over the grid of one function of the metric, which is called
// the importance function.
#pragma once

#include "model/window.hpp"
#include "receiver/detector/metric_lattice.hpp"
#include "receiver/synchronizer/likelihood_search.hpp"
#include "support/random.hpp"

namespace syncbound::detail {

// The distribution of the metric at one point, in bins. Bin k is centred on k * width.
struct MetricBins {
  // The bins extend to the level that the metric exceeds with the probability `rarest`.
  MetricBins(int windows, double rarest);

  [[nodiscard]] int count() const { return length(tails) - 1; }
  [[nodiscard]] int of(double metric) const {
    return static_cast<int>(std::min(metric / width + 0.5, count() - 1.0));
  }
  [[nodiscard]] double mass(int bin) const { return tails[bin] - tails[bin + 1]; }

  double width;
  std::vector<double> tails;  // the probability of exceeding each bin's lower edge
};

// The metric of one synchronization group in noise, as a random field over delay and frequency
// offset, with a grid that is fine enough to resolve its peaks.
struct NoiseField {
  // Around a peak at the level of interest, the peak's probability density falls as
  // exp(-sharpness*(1 - |c|^2)), where c is the correlation between the two templates.
  NoiseField(Link window_link, int window_count, double sharpness);

  // Returns the approximate cost of one draw, in multiply-adds.
  [[nodiscard]] double work() const;

  Link link;    // describes one window
  int windows;  // the group's blocks times its antennas
  // This receiver has at most as many windows as a window has samples. They stand for all windows.
  Receiver receiver;
  GridSize grid;
};

struct NoiseDraw {
  Fit fit;        // the synchronizer's maximum
  double weight;  // the importance weight
};

class NoiseMaximum {
 public:
  // Both arguments must outlive this object.
  NoiseMaximum(const NoiseField& field, const MetricBins& bins);

  // An injected peak falls in a bin with a probability proportional to its mass times its
  // importance.
  void set_importance(std::vector<double> importance);

  NoiseDraw draw(Random& random);

 private:
  void draw_noise(Random& random);
  double draw_peak_metric(Random& random) const;
  void inject_peak(Random& random);
  double importance_weight(StridedWindows windows);

  const NoiseField* field_;
  const MetricBins* bins_;
  WindowSource source_;
  LikelihoodSearch search_;
  MetricLattice lattice_;
  std::vector<double> inverse_energies_;  // of the templates, as [frequency][fraction of a sample]
  std::vector<double> importance_;        // for each bin, with a mean of 1 in noise
  std::vector<double> cumulative_;        // the cumulative distribution of an injected peak's bin
  std::vector<Complex> samples_;
  std::vector<Complex> gains_;
};

}  // namespace syncbound::detail
