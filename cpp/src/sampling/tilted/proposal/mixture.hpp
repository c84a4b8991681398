// A Proposal together with the tables from which the kernel draws it and evaluates its density. The
// kernel includes this header, so it must define no inline function.
#pragma once

#include "sampling/tilted/observation/group_model.hpp"
#include "sampling/tilted/proposal/data_tilts.hpp"
#include "sampling/tilted/proposal/proposal.hpp"

namespace syncbound::detail {

// The log of a GainDistribution's weight times its density is `constant`, less the squared
// distances of the gains and of the noise's three parts from their means, each times its factor.
struct GainDensity {
  float constant;
  float gain;
  float re;
  float im;
  float across;
};

// The numbers that are needed to draw from a GainDistribution.
enum GainField : std::uint8_t {
  field_gain_mean,
  field_gain_deviation,
  field_noise_offset,
  field_noise_slope,
  field_scale_re,  // The three scales multiply the link's true noise.
  field_scale_im,
  field_scale_across,
  gain_field_count
};

// One histogram over `histogram_edges` for each component.
struct Histograms {
  float below[component_count][histogram_bins];       // the probability of all the lower bins
  float log_ratios[component_count][histogram_bins];  // of the density to the uniform density
};

// The tables are laid out so that each lane can look up its own component.
struct Mixture : Proposal {
  int used_count;
  int used[component_count];  // the components that have a weight, in increasing order
  float log_weights[component_count];
  Histograms delay_histograms;
  Histograms cfo_histograms;
  // The cumulative weights of each component's gain distributions. They are above 1 from its last
  // distribution on, so that rounding never picks one that does not exist.
  float cumulative_weights[max_gain_distributions][gain_components];
  // This is [field][component][distribution]. The first distribution is the link's true one.
  float gain_fields[gain_field_count][gain_components * max_gain_distributions];
  GainDensity densities[gain_components][max_gain_distributions];
  GainDensity true_density;
  DataTilts data;
};

// Returns the link's true distribution of the gains and the noise.
GainDistribution true_gain_distribution(const GroupModel& model);

GainDensity density_of(const GroupModel& model, const GainDistribution& distribution);

Mixture make_mixture(const GroupModel& model, const Proposal& proposal, const DataTilts& data);

}  // namespace syncbound::detail
