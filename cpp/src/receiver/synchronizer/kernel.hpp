// The arguments of the kernels that correlate received samples. Plain data.
#pragma once

#include "simd/kernel.hpp"

namespace syncbound::detail {

// Algorithm 1, for rectangular pulses.
struct Correlator {
  Taps taps;  // the conjugate pilots, scaled so that a template has unit norm
  int upsampling;
  int intervals;
  double overlap;  // the real part of the correlation of neighbouring templates
};

struct Peak {
  int interval;
  double fraction;
  double metric;  // not finite if a sample was not
};

// The templates that `project` takes at once.
constexpr int projected_templates = 3;

struct CorrelationKernels {
  // Fills intervals + 1 correlations, and adds their energies, and those of their differences,
  // to `energy` and `step_energy`. All three are padded by batch_size entries, and `scratch` is
  // 4 * batch_size longer than intervals + upsampling.
  void (*correlate)(const Correlator&, const Pair<double>* window, Pair<double>* scratch,
                    Pair<double>* correlations, double* energy, double* step_energy);
  // Unless it is null, `heights`, padded too, gets the highest metric in each interval.
  Peak (*find_peak)(const Correlator&, const double* energy, const double* step_energy,
                    double* heights);
  // Adds v^H samples to `sums`, for projected_templates v that start `stride` apart.
  void (*project)(const Pair<double>* templates, int stride, const Pair<double>* samples, int count,
                  Pair<double>* sums);

  static const CorrelationKernels portable, avx2, avx512;
};

}  // namespace syncbound::detail
