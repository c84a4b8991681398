// The tilted sampler's proposal distribution, which is a mixture with components for the known
// failure modes. This header holds its parameters, as plain data. docs/sampler.md ("The tilted
// sampler") has the mathematics.
#pragma once

#include <cstdint>

namespace syncbound::detail {

constexpr int timing_levels = 4;

// The mixture's components. A component that does not apply to a link gets no weight.
enum ComponentIndex : std::uint8_t {
  // Fades of every depth, and large channel estimation errors. This component is never fitted.
  component_defensive,
  // Gains and estimation noise that are fitted to the failures of the trial runs.
  component_fitted,
  // Fitted gains, with a timing or frequency error that grows over the `timing_levels` components.
  component_timing,
  // Fitted gains, with data that imitate the pilots.
  component_false_lock = component_timing + timing_levels,
  // A competing delay wins that is more than a symbol from the true delay.
  component_slip,
  // A nearer delay wins, whose timing error loses a packet that has not faded.
  component_timing_error,
  // The noise moves the metric's peak to such a timing error.
  component_peak_shift,
  // The residual carrier frequency offset (CFO) rotates the data that are far from the pilots.
  component_residual_cfo,
  // A frequency far from the true CFO wins.
  component_sidelobe,
  // The link's true distribution, which bounds every importance weight.
  component_plain,
  component_count
};

// The components with an index below this number have gain distributions of their own.
constexpr int gain_components = component_slip;

// These components tilt the data symbols towards a pattern that imitates the pilots.
constexpr int data_tilting_components[] = {component_false_lock, component_slip,
                                           component_timing_error, component_peak_shift};

constexpr int max_gain_distributions = 8;  // in one component
constexpr int near_delay_count = 4;   // the small timing errors that are aimed at, on each side
constexpr int near_cfo_count = 3;     // the residual CFOs that are aimed at, on each side
constexpr int error_cost_steps = 32;  // the entries in a table of error costs

// The bins of the histograms from which the fractional delay is drawn. Two templates can only have
// exactly the same metric at sample instants. So at a high SNR the failures concentrate there, in a
// range that shrinks with the square root of the SNR. The same bins serve for |CFO| divided by its
// limit, because failures also concentrate near that limit.
constexpr int histogram_bins = 16;
constexpr float histogram_edges[histogram_bins + 1] = {
    0,      0x1p-11F, 0x1p-9F, 0x1p-7F,     0x1p-5F,     0.125F,      0.25F,        0.375F, 0.5F,
    0.625F, 0.75F,    0.875F,  1 - 0x1p-5F, 1 - 0x1p-7F, 1 - 0x1p-9F, 1 - 0x1p-11F, 1};

// A Gaussian distribution of a block's channel gains, and of the noise on their estimates. The
// noise is split into its real and imaginary parts along the gain vector, and its part across it.
struct GainDistribution {
  float weight;
  float gain_mean;
  float gain_variance;
  // The mean of the noise's real part is noise_offset + noise_slope * the norm of the gains.
  float noise_offset;
  float noise_slope;
  float variance_re;
  float variance_im;
  float variance_across;
};

// The statistics of a block on which the density of a GainDistribution depends.
enum GainFeature : std::uint8_t {
  feature_mean,          // the mean of the gains' real parts
  feature_spread,        // the sum of the gains' squared distances from that mean
  feature_norm,          // the norm of the gain vector
  feature_noise_re,      // the real part of the noise along the gain vector
  feature_noise_im,      // its imaginary part
  feature_noise_across,  // the energy of the rest of the noise
  feature_count
};

// The direction from the true hypothesis to the hypothesis that an equal-metric tilt aims at.
// Inwards means a frequency nearer to the middle of the CFO's range.
enum TiltDirection : std::uint8_t {
  direction_delay,
  direction_inwards,
  direction_outwards,
  direction_delay_and_inwards,
  direction_delay_and_outwards,
  direction_count
};

struct Component {
  float weight;
  int distribution_count;
  GainDistribution distributions[max_gain_distributions];  // Each block picks one of these.
  // Where the delay is estimated, this is the delay that the equal-metric tilt aims at, in samples
  // from the true delay. With Gaussian timing errors, it is the shift of their mean, in standard
  // deviations.
  float timing_shift;
  float frequency_shift;  // the frequency that the equal-metric tilt aims at, in cycles per symbol
  float direction_shares[direction_count];
  float delay_histogram[histogram_bins];  // of the fractional delay
  float cfo_histogram[histogram_bins];
};

struct Proposal {
  Component components[component_count];
  float slip_spacing;                   // of the competing delays for timing slips, in samples
  float near_delays[near_delay_count];  // the timing errors to aim at, in samples and increasing
  // The logs of the error costs (see error_cost.hpp) of the timing errors from 0 to 1 symbol, and
  // of the residual CFOs from 0 to `fatal_cfo`.
  float log_timing_costs[error_cost_steps];
  float log_cfo_costs[error_cost_steps];
  // These frequencies are in cycles per symbol.
  float fatal_cfo;
  float near_cfo_errors[near_cfo_count];  // the residual CFOs to aim at
  float near_cfo_shifts[near_cfo_count];  // the distances of the competitors that cause them
};

}  // namespace syncbound::detail
