// The interface of the kernels that correlate received samples with the pilots. This header is
// shared with the kernels, so it holds plain data only.
#pragma once

#include "receiver/tracker/kernel.hpp"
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

// Output k is the sum over i of taps[i] * samples[positions[k] + start + i]. The taps are real, and
// each stands in both parts of its pair.
struct PulseMatch {
  const Pair<double>* taps;
  int tap_count;
  int start;
  const int* positions;
  int count;
};

// The values start + i * step.
struct Ramp {
  double start;
  double step;
};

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
  void (*match_pulses)(const PulseMatch&, const Pair<double>* samples, Pair<double>* outputs);
  // Multiplies samples by j times a ramp. Both arrays are padded to a multiple of batch_size.
  void (*times_j_ramp)(const Pair<double>* from, Ramp, int count, Pair<double>* to);

  static const CorrelationKernels portable, avx2, avx512;
};

// The arguments of TrackingMetric::evaluate, with the metric's own tables.
struct MetricScan {
  PilotFilter filter;
  bool coherent;       // If set, the metric is the squared correlation with the matches.
  const float* times;  // the pilots' indices, padded like the matches
  SplitRows<const float> matches;
  SplitRows<const float> outputs;
  int windows;
  int columns;
  float factor;
};

struct MetricKernels {
  std::size_t (*scratch_bytes)(const MetricScan&);
  // A hypothesis is a pair of a CFO and a drift.
  void (*scan)(const MetricScan&, const Pair<float>* hypotheses, int count, void* scratch,
               float* metrics);

  static const MetricKernels portable, avx2, avx512;
};

}  // namespace syncbound::detail
