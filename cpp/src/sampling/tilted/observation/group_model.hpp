// A link as the tilted sampler's kernels see it. The kernels draw synchronization groups, which are
// the sets of blocks that share a delay. This header holds plain data only, and its pointers lead
// into a GroupTables.
//
// A template is the noiseless pilot window for one hypothesis of delay and carrier frequency offset
// (CFO). A unit template is a template that is scaled to unit norm.
#pragma once

#include "support/lanes.hpp"

namespace syncbound::detail {

// What the receiver knows of the delay and the channel.
enum class Knowledge : std::uint8_t {
  perfect,          // It knows both.
  known_delay,      // It knows the delay, and estimates the gains.
  gaussian_timing,  // It knows the gains, and its timing error is Gaussian.
  estimated         // It searches the pilot windows for the delay, and estimates the gains.
};

// The tables for a window that is represented by its correlations with the unit templates at every
// sample instant, from delay 0 to one sample past the end of the search. This representation needs
// a preamble of rectangular pulses, and no CFO.
struct CorrelationModel {
  // The pilots' autocorrelation at lags in samples, up to correlation_count + 1 to either side. The
  // pointer is at lag 0.
  const Pair<float>* autocorrelation;
  // The autocorrelation at lags in symbols, from -max_symbol_lag to max_symbol_lag.
  const Pair<float>* symbol_autocorrelation;
  int max_symbol_lag;
  // These factors colour the noise, as vector/correlation_noise.hpp explains.
  const Pair<float>* step_factor;  // [row][band]
  int band;
  const Pair<float>* anchor_factor;  // [correlation_count]
};

// A tap of the delayed pulse is a polynomial in the fractional delay, with this many terms.
constexpr int pulse_terms = 6;
// A template is interpolated from the templates at up to this many neighbouring sample instants.
constexpr int max_neighbours = 6;

// Where a symbol is. The slot counts symbols from the first pilot, in a shortened burst that leaves
// out the data that are far from every pilot.
struct SymbolPosition {
  int slot;
  int index;  // in the block
};

// The tables for a window that is represented by its samples.
struct SampleModel {
  int count;        // the samples that are drawn for a window, or 0 if correlations are drawn
  int window_size;  // the samples in the window that an estimator gets
  const int* window_indices;  // [count]: each drawn sample's index in that window, or -1
  const SymbolPosition* pilot_positions;
  const SymbolPosition* data_positions;
  float pilot_centre;  // the symbol index at the centre of the pilots' energy

  int taps;            // of a pulse that starts at a sample instant; a delayed pulse has one more
  const float* pulse;  // [taps + 1][pulse_terms], lowest power first
  int neighbours;      // the sample instants from which a template is interpolated
  // The inner product of a template with the same template n samples later is the real part of the
  // sum over lags of lag_sums[lag] * exp(j 2 pi frequency lag) * pulse_overlaps[lag][n].
  int lags;
  const Pair<float>* lag_sums;
  const float* pulse_overlaps;  // [lags][max_neighbours]
};

// The rows near the true CFO at which the proposals place competing hypotheses.
constexpr int near_rows = 14;

// The frequencies at which there are templates. Each frequency is called a row. The first rows form
// a grid over the range of the CFO, and have a template at every delay. The near rows and the rows
// at the sidelobes follow, and only have the delays close to the true delay.
struct FrequencyModel {
  float max_offset;  // the largest CFO, in cycles per symbol
  bool estimated;    // whether the receiver estimates the CFO
  int grid_rows;
  int rows;
  int near_reach;      // the most samples from the true delay that a row outside the grid covers
  bool dithered_grid;  // whether the grid is so coarse that each group shifts it at random
  int sidelobe_count;  // Each sidelobe has a row on either side of the true CFO.
  const float* sidelobes;  // the peaks of the pilots' ambiguity function, in cycles per symbol
};

struct GroupModel {
  Knowledge knowledge;
  bool estimates_gain;
  int blocks;
  int antennas;
  float root_snr;    // the square root of the mean Es/N0
  float pilot_norm;  // the square root of the pilots' total energy, in units of Es
  float gain_mean;
  float gain_variance;
  float timing_std;           // in symbols
  float detection_threshold;  // a group's share of the detector's threshold, or 0 with no detector

  // The rest describes the pilot windows, which are only drawn if the delay is estimated.
  int upsampling;
  int intervals;          // the sample intervals in which the delay can fall
  float search_end;       // the largest delay that the synchronizer tries, in samples
  int correlation_count;  // the correlations with templates that are kept for each window
  bool real_pilots;
  bool real_signal;  // whether the pilots and all the data in the window are real
  CorrelationModel correlations;
  SampleModel samples;
  FrequencyModel frequency;

  int data_symbols;  // the data symbols that can reach the window, or 0 without data interference
  float data_scale;  // the data's amplitude divided by the pilots' amplitude
  int pilot_count;
  int point_count;  // of the constellation, or 0 for Gaussian data
  const Pair<float>* pilots;
  const Pair<float>* points;
};

// Where a batch of groups writes its windows and their true parameters. Each pointer is at the
// group's first block in the batch's first packet.
struct WindowOutput {
  Pair<double>* samples;  // [packet][block][antenna][sample]
  Pair<double>* gains;    // [packet][block][antenna]
  double* delays;         // [packet][block]
  double* frequencies;    // [packet][block]
  int blocks_per_packet;
};

}  // namespace syncbound::detail
