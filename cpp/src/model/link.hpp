// What the later stages ask of a link.
#pragma once

#include <string>
#include <syncbound/link.hpp>
#include <syncbound/synchronize.hpp>
#include <vector>

#include "model/pulse.hpp"

namespace syncbound::detail {

// Qmax: the sample intervals that the delay can fall in.
int delay_intervals(double max_delay, int upsampling);

// M: the samples in a pilot window.
int window_size(const Link& link);
int window_size(int pilots, const Receiver& receiver);
void check_window(int samples);

std::vector<Complex> unit_power(View<const Complex> symbols);
// At unit mean power; none for a Gaussian codebook.
std::vector<Complex> data_points(const Link& link);
bool is_real(View<const Complex> symbols);

// For pilots whose amplitude counts.
void check_sent_pilots(View<const Complex> pilots);
void check_receiver(int pilots, const Receiver& receiver);
Receiver receiver_of(const Link& link);

inline bool has_delay(const Link& link) {
  return link.sync == Sync::joint || link.sync == Sync::per_block;
}
inline bool estimates_delay(const Link& link) { return has_delay(link) && !link.timing_std; }
inline bool has_timing_errors(const Link& link) {
  return has_delay(link) && link.timing_std.value_or(link.max_delay) > 0;
}
// Whether the decoder can face a frequency offset: the other modes know it.
inline bool has_offset(const Link& link) {
  return has_delay(link) && link.max_frequency_offset > 0;
}
inline bool searches_windows(const Link& link) {
  return estimates_delay(link) && (link.max_delay > 0 || link.max_frequency_offset > 0);
}
inline bool detects(const Link& link) { return link.false_alarm && link.sync != Sync::perfect; }
inline bool estimates_gain(const Link& link) {
  return link.sync != Sync::perfect && !link.timing_std;
}

// A gain is `mean + CN(0, variance)`.
struct Fading {
  double mean;
  double variance;
};
Fading fading_of(const Link& link);
inline bool fades(const Link& link) {
  constexpr double least_variance = 1e-8;  // Single precision cannot resolve a smaller one.
  return fading_of(link).variance >= least_variance;
}

// Two samples a symbol hold all of a root-raised cosine, so only a user's synchronizer gets more.
inline Link with_sufficient_upsampling(Link link, bool for_user) {
  if (!for_user) link.upsampling = PulseShape(link).sufficient_upsampling(link.upsampling);
  return link;
}

// The most that a packet's data symbols can carry, in bits; infinite for a Gaussian codebook.
double capacity_bits(const Link& link);

// Why no SNR helps, and what does, if the payload fills that or more; else empty.
std::string overload(const Link& link);

}  // namespace syncbound::detail
