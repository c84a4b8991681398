// The importance sampler's mixture, and the kernels that draw from it. Plain data.
// docs/sampler.md has the mathematics.
#pragma once

#include "model/channel/packets.hpp"
#include "sampling/tilted/observation/kernel.hpp"

namespace syncbound::detail {

constexpr int timing_levels = 4;

// The mixture's components. A link gives no weight to those that it has no use for.
enum ComponentIndex : std::uint8_t {
  component_defensive,  // fades of every depth and large estimation errors: never fitted
  component_fitted,     // gains and estimation noise like those of the failures seen
  component_timing,     // fitted gains and, at each of the `timing_levels`, a larger timing error
  component_false_lock = component_timing + timing_levels,  // fitted gains, data like the pilots
  component_slip,          // whatever makes a delay win that is more than a symbol off
  component_timing_error,  // the same for the nearer errors that lose a packet which has not faded
  component_peak_shift,    // the same for the errors at which the metric can be made to peak
  component_residual_cfo,  // and for a frequency error that turns the far data
  component_sidelobe,      // whatever makes a far frequency win
  component_plain,         // the link's own law, which bounds every weight
  component_count
};

// The components before this one have gain laws of their own.
constexpr int law_components = component_slip;

constexpr int max_laws = 8;
constexpr int max_tilts = 25;
constexpr int near_competitors = 4;
constexpr int near_turns = 3;
constexpr int severity_steps = 32;

// A histogram's bins for the delay's fraction of a sample. Templates tie exactly at sample instants
// only, so at high SNR failures crowd there, in a range that shrinks as the root of the SNR. The
// bins also serve the offset's size over its limit, near which failures crowd.
constexpr int fraction_bins = 16;
constexpr float fraction_edges[fraction_bins + 1] = {
    0,      0x1p-11F, 0x1p-9F, 0x1p-7F,     0x1p-5F,     0.125F,      0.25F,        0.375F, 0.5F,
    0.625F, 0.75F,    0.875F,  1 - 0x1p-5F, 1 - 0x1p-7F, 1 - 0x1p-9F, 1 - 0x1p-11F, 1};

// A Gaussian law for a block's gains, and for the noise on their estimates. The noise is split
// into its real and imaginary parts along the gain vector, and the rest.
struct GainLaw {
  float weight;
  float gain_mean;
  float gain_variance;
  float noise_offset;  // the real part's mean is offset + slope * the gains' norm
  float noise_slope;
  float variance_re;
  float variance_im;
  float variance_across;
};

// The log of a law's weight times its density: a constant, less multiples of squared distances.
struct LawDensity {
  float constant;
  float gain;
  float re;
  float im;
  float across;
};

// What the density of a GainLaw depends on.
enum GainFeature : std::uint8_t {
  feature_mean,    // of the gains' real parts
  feature_spread,  // the sum of squared distances from that mean
  feature_norm,
  feature_noise_re,
  feature_noise_im,
  feature_noise_across,  // energy
  feature_count
};

// Where a tie lies from the true template. Inwards is towards the middle of the offsets' range.
enum Direction : std::uint8_t {
  direction_delay,
  direction_inwards,
  direction_outwards,
  direction_both_inwards,
  direction_both_outwards,
  direction_count
};

struct Component {
  float weight;
  int law_count;
  GainLaw laws[max_laws];  // each block picks its own
  // With the estimator, the offset in samples of a delay that is made to tie with the true one.
  // With Gaussian timing errors, the shift of their mean, in standard deviations.
  float timing;
  float turn;  // the same in frequency, in cycles a symbol
  float directions[direction_count];
  float fractions[fraction_bins];
  float offsets[fraction_bins];
};

struct Proposal {
  Component components[component_count];
  float competitor_spacing;              // in samples
  float near_offsets[near_competitors];  // in samples, increasing
  // What a timing error from 0 to 1 symbol adds to the failures of a group that has not faded.
  float log_severities[severity_steps];
  // The same for a frequency error from 0 to `severe_turn`; the errors that are aimed at; and the
  // shifts of the rivals that cause them.
  float log_turn_severities[severity_steps];
  float severe_turn;
  float turn_errors[near_turns];
  float turn_shifts[near_turns];
};

// A GainLaw as it is drawn from.
enum LawField : std::uint8_t {
  law_gain_mean,
  law_gain_deviation,
  law_noise_offset,
  law_noise_slope,
  law_scale_re,  // multiplies the link's own noise, as do the next two
  law_scale_im,
  law_scale_across,
  law_field_count
};

// A template that data can imitate, and what the symbols that face it have to be.
struct DataTarget {
  float samples;  // after the true delay
  int row;
  int begin;  // among the faces
  int end;
};

struct Face {
  int symbol;
  Pair<float> pilot;
};

// How data are pulled towards a target.
struct DataTilts {
  int target_count;  // 0 if data are never tilted
  const DataTarget* targets;
  const Face* faces;
  const float* target_weights;
  int count;
  const Pair<float>* pulls;  // strength and phase
  const float* log_norms;    // [target][count]
  const float* weights;      // [target][count]
};

// Each component's, over `fraction_edges`.
struct Histograms {
  float below[component_count][fraction_bins];
  float log_ratios[component_count][fraction_bins];  // over the uniform law
};

// A Proposal with the tables that follow from it, laid out for a look-up in each lane.
struct Mixture : Proposal {
  int used_count;
  int used[component_count];  // the components that have weight
  float log_weights[component_count];
  Histograms fractions;
  Histograms offsets;
  float laws_up_to[max_laws][law_components];                    // above 1 from the last law on
  float law_fields[law_field_count][law_components * max_laws];  // the first is the link's own
  LawDensity densities[law_components][max_laws];
  LawDensity own_density;
  DataTilts data;
};

// The choices that a randomly shifted lattice spreads evenly over the lanes.
enum Choice : std::uint8_t {
  choice_gain_size,
  choice_noise_size,
  choice_noise_phase,
  choice_component,
  choice_law,
  choice_fraction,
  choice_gain_phase,
  choice_count
};

// What adaptation needs to know of a group: each component's responsibility for it, which is its
// part of the mixture's density there, then these.
enum Record : std::uint8_t {
  record_fraction_bin = component_count,
  record_offset_bin,
  record_direction,  // negative unless a tie drew the group
  record_target,     // the one that its data resemble most
  record_cumulant,
  record_count
};

struct GroupDraw {
  int interval;                 // the sample interval of the delay, common to the batch
  float span;                   // the part of it that the delay can reach
  const std::uint32_t* shifts;  // [choice_count]: random, and shared by the rows of one lattice
  int row;
  Packets<float> packets;  // as our estimator leaves them, unless samples are drawn
  float* log_weight;       // [batch_size]
  float* features;         // [block][feature_count][batch_size], or null
  float* records;          // [record_count][batch_size], or null
  WindowOutput windows;    // if samples are drawn
};

// ---- Resampling packets from a pool of independent blocks ----

constexpr int pool_tilt_count = 16;

// A block is harmful if it is worse than an erasure: if its cumulant is above 0.
struct PoolTilts {
  float weight[pool_tilt_count];
  float power[pool_tilt_count];          // of a block's moment generating function
  float harmful_power[pool_tilt_count];  // the same, for a harmful block
  float harmful[pool_tilt_count];     // expected harmful blocks in a packet; negative if not forced
  float miss_power[pool_tilt_count];  // of exp(-the block's metric)
  float threshold;                    // zeta * T
  float rarity;                       // about -log of the error probability
};

struct Pool {
  int slots;
  int candidates;  // in each slot: a power of two
  const float* log_weight;
  const float* cumulant;
  const float* metric;  // null with no detector
};

struct Assembly {
  int batches;
  float phase;              // uniform in [0, 1): from it, the packets' tilts are spread evenly
  int* picks;               // [batch][slot][batch_size]: a candidate of that slot
  float* log_weight;        // [batch][batch_size]
  float* responsibilities;  // [batch][pool_tilt_count][batch_size]
};

struct GroupKernels {
  std::size_t (*group_scratch)(const GroupModel&, const Mixture&);
  void (*draw_groups)(const GroupModel&, const Mixture&, RandomLanes&, void* scratch,
                      const GroupDraw&);

  static const GroupKernels portable, avx2, avx512;
};

struct PoolKernels {
  std::size_t (*pool_scratch)(const Pool&, int batches);
  void (*assemble)(const PoolTilts&, const Pool&, RandomLanes&, void* scratch, const Assembly&);

  static const PoolKernels portable, avx2, avx512;
};

}  // namespace syncbound::detail
