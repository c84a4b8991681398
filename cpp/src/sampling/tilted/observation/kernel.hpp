// A link as the sampler's kernel sees it. Plain data.
#pragma once

#include "support/lanes.hpp"

namespace syncbound::detail {

enum class Knowledge : std::uint8_t { perfect, known_delay, gaussian_timing, estimated };

// Windows that are kept as their correlations with the unit templates at each sample instant, from
// delay 0 to one past the search's end. That needs a rectangular preamble and no offset.
struct CorrelationModel {
  const Pair<float>* autocorrelation;  // indexed from -positions - 1 to positions + 1
  const Pair<float>* symbol_overlaps;  // the same at whole lags, from -symbol_lags to symbol_lags
  int symbol_lags;
  const Pair<float>* step_factor;  // [row][band]: colours the steps between correlations
  int band;
  const Pair<float>* anchor_factor;  // [positions]: gives the last correlation
};

constexpr int pulse_terms = 6;      // of the polynomial in the delay's fraction that gives a tap
constexpr int most_neighbours = 6;  // sample instants from which a template is interpolated

// Where a symbol stands. Slots are places counted from the first pilot, with the stretches that are
// far from every pilot cut short.
struct Symbol {
  int slot;
  int place;
};

// Windows that are kept sample by sample.
struct SampleModel {
  int count;           // of those drawn for a window; 0 if correlations are kept instead
  int window;          // of those that an estimator gets
  const int* outputs;  // [count]: each drawn sample's index there, or -1
  const Symbol* pilot_symbols;
  const Symbol* data_symbols;
  float centre;  // of the pilots' energy, as a place

  int taps;            // of a pulse at a sample instant; a later one has one more
  const float* pulse;  // [taps + 1][pulse_terms], lowest power first
  int neighbours;
  // A template's overlap with the same one n samples later is the real part of the sum over lags of
  // lag_sums[lag] * exp(j 2 pi frequency lag) * pulse_overlaps[lag][n].
  int lags;
  const Pair<float>* lag_sums;
  const float* pulse_overlaps;  // [lags][most_neighbours]
};

// Beside a grid and the lobes, the frequencies at which proposals may ask for templates.
constexpr int planned_rows = 14;

// The frequencies of the templates are called rows. Those of a grid come first, and have every
// delay; the others only have delays within `near_reach` samples of the true one.
struct FrequencyModel {
  float limit;  // of the true offset; 0 if there is none
  bool estimated;
  int grid_rows;
  int rows;
  int near_reach;
  bool sparse;             // whether the grid is too coarse to be left in one place
  int lobe_count;          // of the pilots' ambiguity function; each has a row to either side
  const float* sidelobes;  // their distances from the true offset
};

// A group is the blocks that share a delay.
struct GroupModel {
  Knowledge knowledge;
  int blocks;
  int antennas;
  float root_snr;     // of the mean energy of a symbol
  float root_pilots;  // of the pilots' energy over that
  float gain_mean;
  float gain_variance;
  float timing_std;
  float least_metric;  // a group's share of the detector's threshold; 0 with no detector

  int upsampling;
  int intervals;     // between sample instants, in which the delay can fall
  float search_end;  // in samples
  int positions;     // the correlations that are kept of a window
  bool real_pilots;
  bool real_signal;
  CorrelationModel correlations;
  SampleModel samples;
  FrequencyModel frequency;

  int data_symbols;  // that can reach the window; 0 without data interference
  float data_scale;  // their amplitude over the pilots'
  int pilot_count;
  int point_count;  // 0 for Gaussian data
  const Pair<float>* pilots;
  const Pair<float>* points;
};

// Where a batch of groups writes its windows and their truth. Each array is [packet][block]..., and
// points at the group's first block in the batch's first packet.
struct WindowOutput {
  Pair<double>* samples;  // ...[antenna][sample]
  Pair<double>* gains;    // ...[antenna]
  double* delays;
  double* frequencies;
  int packet_blocks;
};

}  // namespace syncbound::detail
