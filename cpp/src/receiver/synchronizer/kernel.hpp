// The interface of the kernels that correlate received samples with the pilots. This header is
// shared with the kernels, so it holds plain data only.
#pragma once

#include "simd/kernel.hpp"

namespace syncbound::detail {

// The settings of the paper's Algorithm 1, which estimates the delay of rectangular pulses.
struct Correlator {
  Taps taps;  // the conjugate pilots, scaled to unit norm
  int upsampling;
  int intervals;   // the number of sample intervals in the delay range
  double overlap;  // the real part of the correlation between the templates at adjacent samples
};

// The best delay is interval + fraction, in samples.
struct Peak {
  int interval;
  double fraction;
  double metric;  // It is not finite if a sample was not finite.
};

// The number of templates that `project` takes at once.
constexpr int projected_templates = 3;

struct CorrelationKernels {
  // Correlates one window with the templates at the intervals + 1 sample instants. It adds the
  // correlations' squared magnitudes to `energy`, and those of their successive differences to
  // `step_energy`. These three arrays need batch_size entries of padding, and `scratch` needs
  // intervals + upsampling + 4 * batch_size entries.
  void (*correlate)(const Correlator&, const Pair<double>* window, Pair<double>* scratch,
                    Pair<double>* correlations, double* energy, double* step_energy);
  // Finds the delay with the highest metric. Unless `interval_metrics` is null, it receives the
  // highest metric of each interval, and needs the same padding.
  Peak (*find_peak)(const Correlator&, const double* energy, const double* step_energy,
                    double* interval_metrics);
  // Adds v^H samples to `sums`, for each of projected_templates templates v that lie `stride`
  // apart.
  void (*project)(const Pair<double>* templates, int stride, const Pair<double>* samples, int count,
                  Pair<double>* sums);

  static const CorrelationKernels portable, avx2, avx512;
};

}  // namespace syncbound::detail
