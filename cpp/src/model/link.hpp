// What follows from a valid link: what its receiver has to do, the size of its pilot window, its
// fading, and how much it can carry. link_checks.cpp decides which links are valid.
#pragma once

#include <algorithm>
#include <string>
#include <syncbound/link.hpp>
#include <syncbound/synchronize.hpp>
#include <vector>

#include "model/pulse.hpp"
#include "model/symbols.hpp"
#include "support/limits.hpp"

namespace syncbound::detail {

// Returns the number of symbols in one block, including its pilots.
inline int block_length(const Link& link) { return link.blocklength / link.blocks; }

// ---- The resource grid ----

inline bool is_ofdm(const Link& link) { return link.subcarriers.has_value(); }

// A block is a grid of symbol periods by subcarriers. A single carrier's grid has one subcarrier.
inline int subcarrier_count(const Link& link) { return link.subcarriers.value_or(1); }
inline int symbol_periods(const Link& link) { return block_length(link) / subcarrier_count(link); }

// Returns the time from one symbol period to the next, in the unit of the link's fields.
inline double symbol_spacing(const Link& link) {
  return is_ofdm(link) ? 1 + link.cyclic_prefix : 1;
}
inline double block_duration(const Link& link) {
  return symbol_periods(link) * symbol_spacing(link);
}

// ---- The receiver's tasks ----

// Returns a tracker's name in quotes, for a message.
inline std::string quoted_name(Tracking tracking) {
  return tracking == Tracking::none     ? "'none'"
         : tracking == Tracking::pilots ? "'pilots'"
                                        : "'code'";
}

// Whether the delay is unknown to the receiver.
inline bool has_delay(const Link& link) {
  return link.sync == Sync::joint || link.sync == Sync::per_block;
}

// Whether a synchronizer estimates the delay. With `timing_std`, a random error takes its place.
// OFDM has no synchronizer.
inline bool estimates_delay(const Link& link) {
  return has_delay(link) && !link.timing_std && !is_ofdm(link);
}

// Whether the decoder can face a timing error, from the synchronizer or from `timing_std`.
inline bool has_timing_errors(const Link& link) {
  return has_delay(link) && !is_ofdm(link) && link.timing_std.value_or(link.max_delay) > 0;
}

// Whether an OFDM link has a residual timing offset. It causes no ISI, but a slope of the phase
// across the subcarriers, which is the tracker's to find.
inline bool has_timing_offset(const Link& link) {
  return has_delay(link) && is_ofdm(link) && link.max_delay > 0;
}

// Whether the decoder can face a residual carrier frequency offset (CFO). A receiver that knows the
// delay also knows the CFO.
inline bool has_frequency_offset(const Link& link) {
  return has_delay(link) && link.max_frequency_offset > 0;
}

// Over a wide range of CFOs, the rotation within a symbol matters. The CFO then shifts the whole
// waveform, and the receiver shifts it back ahead of its matched filter.
inline bool has_wide_range(const Receiver& receiver) {
  return receiver.max_frequency_offset > limit::narrow_offset;
}
inline bool has_wide_range(const Link& link) {
  return link.max_frequency_offset > limit::narrow_offset && !is_ofdm(link);
}
inline bool has_wide_offset(const Link& link) { return has_delay(link) && has_wide_range(link); }

// Over a wide range, a tracker considers only the CFOs this near to the synchronizer's estimate.
constexpr double pull_in_range = 0.1;

// Returns half the width of the CFOs that a tracker considers, at the most.
inline double tracked_offset(const Link& link) {
  return std::min(link.max_frequency_offset, pull_in_range);
}

// Whether the decoder can face intersymbol interference. A matched filter that is tuned to the
// wrong frequency causes some too.
inline bool has_isi(const Link& link) { return has_timing_errors(link) || has_wide_offset(link); }

// A receiver that knows the CFO also knows how it drifts.
inline bool has_drift(const Link& link) { return has_delay(link) && link.max_frequency_drift > 0; }

// Whether a packet can be lost by missed detection.
inline bool has_detector(const Link& link) {
  return link.false_alarm && link.sync != Sync::perfect;
}

// Whether the receiver does channel estimation. Otherwise it has perfect CSI.
inline bool estimates_gain(const Link& link) {
  return link.sync != Sync::perfect && !link.timing_std;
}

// Whether the receiver estimates a gain for every symbol.
inline bool has_tracker(const Link& link) {
  return link.tracking != Tracking::none && estimates_gain(link);
}

inline bool learns_from_data(const Link& link) {
  return has_tracker(link) && link.tracking == Tracking::code;
}

// Whether the synchronizer and the detector allow for a channel that changes among the pilots.
inline bool has_tracking_synchronizer(const Link& link) {
  return has_tracker(link) && (link.doppler > 0 || link.phase_noise > 0 || has_drift(link));
}

// Whether the synchronizer faces a range of delays, CFOs or drifts, so that its estimates depend on
// the samples of the pilot windows.
inline bool searches_windows(const Link& link) {
  return estimates_delay(link) && (link.max_delay > 0 || link.max_frequency_offset > 0 ||
                                   (has_tracker(link) && has_drift(link)));
}

// Returns what the link's synchronizer knows. Its CFO range is 0 unless it estimates the CFO.
Receiver receiver_of(const Link& link);

// A synchronization group is the blocks that share one delay and one CFO. Each block has one pilot
// window for each antenna.
inline int blocks_per_group(const Receiver& receiver) {
  return receiver.joint ? receiver.blocks : 1;
}
inline int windows_per_group(const Receiver& receiver) {
  return blocks_per_group(receiver) * receiver.antennas;
}
inline int groups_per_packet(const Receiver& receiver) {
  return receiver.blocks / blocks_per_group(receiver);
}

// ---- The pilot window ----

// Returns the number of sample intervals that the delay can fall in: the paper's Qmax.
int delay_intervals(double max_delay, int upsampling);

// Returns the number of samples in a pilot window: the paper's M.
int window_size(const Link& link);
int window_size(int pilots, const Receiver& receiver);

// Returns the fewest samples per symbol that hold a band-limited pulse at every CFO of the range.
int least_upsampling(const Receiver& receiver);

// Simulations of a band-limited pulse use just that many, unless the samples go to a user's
// synchronizer.
inline Link with_sufficient_upsampling(Link link, bool for_user_synchronizer) {
  if (!for_user_synchronizer && PulseShape(link).band_limited())
    link.upsampling = least_upsampling(receiver_of(link));
  return link;
}

// ---- The channel ----

// A channel gain is distributed as `mean + CN(0, variance)`, and has unit mean power.
struct Fading {
  double mean;
  double variance;
};

Fading fading_of(const Link& link);

inline bool fades(const Link& link) {
  constexpr double least_variance = 1e-8;  // Single precision cannot resolve a smaller variance.
  return fading_of(link).variance >= least_variance;
}

// Whether the channel moves, whatever the receiver knows of it.
inline bool channel_moves(const Link& link) {
  return link.doppler > 0 || link.phase_noise > 0 || link.max_frequency_drift > 0;
}

inline bool has_doppler(const Link& link) { return link.doppler > 0 && fades(link); }

inline bool has_delay_spread(const Link& link) {
  return link.delay_spread > 0 && subcarrier_count(link) > 1 && fades(link);
}

// Whether even an ideal receiver sees gains of different magnitudes in a block.
inline bool has_selective_fading(const Link& link) {
  return has_doppler(link) || has_delay_spread(link);
}

// A receiver with perfect CSI knows the phase noise, which then does no harm on a single carrier.
inline bool has_phase_noise(const Link& link) {
  return link.phase_noise > 0 && (estimates_gain(link) || is_ofdm(link));
}

// Whether the gain or its estimate changes over a block in any way but by a constant CFO. Each
// symbol's gain is then simulated.
inline bool is_time_varying(const Link& link) {
  return has_selective_fading(link) || has_phase_noise(link) || has_drift(link) ||
         has_tracker(link);
}

// The tilted sampler has no proposals for these links.
inline bool needs_general_sampler(const Link& link) {
  return is_time_varying(link) || has_wide_offset(link);
}

// ---- The symbols and the payload ----

// Returns the pilots as transmitted, in noise of unit variance.
std::vector<Complex> transmitted_pilots(const Link& link, double snr_db);

// Returns the constellation at unit mean power, or no points for a Gaussian codebook.
std::vector<Complex> data_points(const Link& link);

// Returns the most bits that a packet's data symbols can carry: infinity for a Gaussian codebook.
double capacity_bits(const Link& link);

// If the payload is at least `capacity_bits`, no SNR helps, and this returns a message that says
// what to change. Otherwise it returns an empty string.
std::string payload_warning(const Link& link);

}  // namespace syncbound::detail
