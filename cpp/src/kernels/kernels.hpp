// The vector kernels' interface. Each kernel source is compiled once an instruction set, into a
// namespace of its own. This header, which both sides include, therefore holds plain data only:
// of an inline function, the linker might keep the AVX-512 copy for everyone.
#pragma once

#include <cstddef>
#include <cstdint>

namespace syncbound::detail {

// Packets in a batch, whatever the vector width. Per-packet arrays are [row][batch_size].
constexpr int batch_size = 16;
constexpr int widest_vector = 64;  // bytes

template <class T>
struct Pair {
  T re;
  T im;
};

// One xoshiro128++ generator (Blackman and Vigna) for each packet of a batch.
struct RandomLanes {
  std::uint32_t state[4][batch_size];
};

// A batch of packets as the decoder sees them, [block][batch_size]. The antennas are combined,
// the SNR is folded in, and the phase is turned so that the gain's estimate is real.
template <class T>
struct Packets {
  T* estimate;
  T* gain_re;
  T* gain_im;
  T* timing_error;
};

// ---- Algorithm 1 on received samples ----

struct Correlator {
  const Pair<double>* taps;  // the conjugate pilots, scaled so that a template has unit norm
  int pilots;
  bool real;
  int upsampling;
  int intervals;
  double overlap;  // the real part of the correlation of neighbouring templates
};

struct Peak {
  int interval;
  double fraction;
  double metric;  // not finite if a sample was not
};

// ---- Drawing groups: the blocks that share a delay. docs/sampler.md has the mathematics. ----

enum class Knowledge : std::uint8_t { perfect, known_delay, gaussian_timing, estimated };

// A window is drawn as its correlations with the unit templates at `positions` sample instants,
// of which `margin` come before delay 0.
struct GroupModel {
  Knowledge knowledge;
  int blocks;
  int antennas;
  float root_snr;
  float root_pilots;
  float gain_mean;
  float gain_variance;
  float timing_std;

  int upsampling;
  int intervals;
  int margin;
  int positions;
  bool real_pilots;
  bool real_signal;
  const Pair<float>* autocorrelation;  // indexed from -positions - 1 to positions + 1
  const Pair<float>* symbol_overlaps;  // the same at whole lags, from -symbol_lags to symbol_lags
  int symbol_lags;
  const Pair<float>* step_factor;  // [row][band]: colours the steps between correlations
  int band;
  const Pair<float>* anchor_factor;  // [positions]: gives the first correlation
  float rival_spacing;               // in samples

  int data_symbols;  // that can reach the window; 0 without data interference
  int pilot_count;
  int point_count;
  int tilt_count;
  const Pair<float>* pilots;
  const Pair<float>* points;
  const Pair<float>* tilts;     // strength and phase of the pull of data towards the pilots
  const float* tilt_log_norms;  // [lag][tilt_count]
};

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

constexpr int max_laws = 8;
constexpr int max_recipes = 8;
constexpr int max_tilts = 25;
constexpr int fraction_bins = 8;

// One way to draw a group: each block from a mixture of laws, then the timing.
struct Recipe {
  float weight;
  int law_count;
  GainLaw laws[max_laws];
  // 0 leaves the timing alone. With the estimator, a delay this many samples off is made to tie
  // with the true one; with Gaussian timing errors, it multiplies their standard deviation.
  float timing;
  bool look_alike;  // pulls the data towards the pilots at one lag, and makes that lag tie
};

struct Proposal {
  int recipe_count;
  Recipe recipes[max_recipes];  // the first is the link's own law
  float rival_weight;           // of the draws that are aimed at a slip
  // For each recipe, then for those draws: a histogram of the delay's fraction of a sample.
  float fractions[max_recipes + 1][fraction_bins];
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

// A Proposal with the tables that follow from it, laid out for a look-up in each lane.
struct Mixture : Proposal {
  float log_weights[max_recipes + 1];
  float fractions_up_to[fraction_bins][max_recipes + 1];
  float log_fractions[max_recipes + 1][fraction_bins];  // over the uniform law's
  float laws_up_to[max_laws][max_recipes];              // above 1 from the last law on
  float law_fields[law_field_count][max_recipes * max_laws];
  LawDensity densities[max_recipes][max_laws];
  const float* lag_weights;   // [lag]; null if data are never tilted
  const float* tilt_weights;  // [lag][tilt_count]
};

// The choices that a randomly shifted lattice spreads evenly over the lanes: see lattice.hpp.
enum Choice : std::uint8_t {
  choice_gain_size,
  choice_noise_size,
  choice_noise_phase,
  choice_recipe,
  choice_law,
  choice_fraction,
  choice_gain_phase,
  choice_count
};

struct GroupDraw {
  int interval;                 // the sample interval of the delay, common to the batch
  float span;                   // the part of it that the delay can reach
  const std::uint32_t* shifts;  // [choice_count]: random, and shared by the rows of one lattice
  int row;
  Packets<float> packets;
  float* log_weight;      // [batch_size]
  float* log_slip_bound;  // [batch_size]: the exponentials average to a bound on P(slip)
  float* fraction_bin;    // [batch_size]
  float* features;        // [block][feature_count][batch_size], or null
  float* shares;          // [max_recipes + 1][batch_size], or null: who would have drawn this
};

// ---- Building packets from a pool of independent blocks ----

constexpr int pool_tilt_count = 16;

struct PoolTilts {
  float weight[pool_tilt_count];
  float power[pool_tilt_count];          // of a block's moment generating function
  float harmful_power[pool_tilt_count];  // the same, for a harmful block
  float harmful[pool_tilt_count];  // expected harmful blocks in a packet; negative if not forced
  float threshold;                 // zeta * T
  float rarity;                    // about -log of the error probability
};

struct Pool {
  int slots;
  int candidates;  // in each slot: a power of two
  const float* log_weight;
  const float* harm;  // the log moment generating function: above 0, worse than an erasure
};

struct Assembly {
  int batches;
  float phase;        // uniform in [0, 1): from it, the packets' tilts are spread evenly
  int* picks;         // [batch][slot][batch_size]: a candidate of that slot
  float* log_weight;  // [batch][batch_size]
  float* shares;      // [batch][pool_tilt_count][batch_size]: who would have built this
};

// ---- The bound for BPSK and QPSK ----

struct BinaryLink {
  int blocks;
  int symbols;  // in a block
  int axes;
  bool erase;  // slipped blocks; else they are decoded
  double s;
  double threshold;
  bool apart;  // Each block is a packet of its own, at one zeta and with no threshold.
};

// At `zeta`, the cumulant generating function of T - I with two derivatives; each [batch_size].
// Blocks that are apart get a value and a slope, [block][batch_size], at the first zeta.
template <class T>
struct Saddles {
  T* zeta;
  T* value;
  T* slope;
  T* curvature;
  T* log_error;  // the saddlepoint approximation; null to stay at the given zeta
};

// ---- The integrals for any constellation, over a rectangle of channel outputs ----

struct Patch {
  int rivals;  // all points; the log-likelihood ratio of each to the sent one is linear
  const Pair<double>* gradient;
  const double* offset;
  int share;  // the rival whose share of the integrand is taken, or -1 for all of it
  double zeta;
  Pair<double> origin;
  double step;
  int columns;
  int rows;  // 0 for an integral in one dimension
  int mean_count;
  const Pair<double>* means;
  // With no frequencies the channels are the loss's moments 0 to 2. Otherwise they are the real
  // and imaginary parts at zeta + i (first + k * spacing).
  int frequencies;
  double first_frequency;
  double frequency_spacing;
};

// ---- Symbols and noise, drawn directly ----

struct Transmission {
  const Pair<float>* points;
  int point_count;
  int symbols;
  bool slipped;
  float s;
  float estimate;
  Pair<float> gain;
  float overlap;  // delta
};

// The operations that a packet is made of, for the benchmark's floor.
enum class Operation : std::uint8_t { complex_normal, multiply_add, exponential };

struct Kernels {
  const char* name;

  // `count` is a multiple of batch_size.
  void (*complex_normals)(RandomLanes& random, Pair<double>* values, std::size_t count);

  // Fills intervals + 1 correlations, and adds their energies, and those of their differences,
  // to `energy` and `step_energy`. All three are padded by batch_size entries, and `scratch` is
  // 4 * batch_size longer than the window.
  void (*correlate)(const Correlator&, const Pair<double>* window, Pair<double>* scratch,
                    Pair<double>* correlations, double* energy, double* step_energy);
  Peak (*find_peak)(const Correlator&, const double* energy, const double* step_energy);

  std::size_t (*group_scratch)(const GroupModel&);
  void (*draw_groups)(const GroupModel&, const Mixture&, RandomLanes&, void* scratch,
                      const GroupDraw&);

  std::size_t (*pool_scratch)(const Pool&, int batches);
  void (*assemble)(const PoolTilts&, const Pool&, RandomLanes&, void* scratch, const Assembly&);

  std::size_t (*binary_scratch)(const BinaryLink&);
  void (*binary_single)(const BinaryLink&, const Packets<float>&, void* scratch,
                        const Saddles<float>&);
  void (*binary_double)(const BinaryLink&, const Packets<double>&, void* scratch,
                        const Saddles<double>&);

  // Writes [mean][channel], and returns the log of the factor that was taken out of them.
  std::size_t (*patch_scratch)(const Patch&);
  double (*integrate_patch)(const Patch&, void* scratch, double* integrals);

  // Sends a block batch_size times, and adds each transmission's loss, log(u) - i_s a symbol.
  void (*transmit)(const Transmission&, RandomLanes&, double* loss);

  // Does an operation `count` times in single precision, at full throughput.
  float (*repeat)(Operation, RandomLanes&, std::int64_t count);
};

// The kernels for this processor.
const Kernels& kernels();

}  // namespace syncbound::detail
