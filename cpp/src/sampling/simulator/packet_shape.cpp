#include "sampling/simulator/packet_shape.hpp"

#include "model/pulse.hpp"
#include "model/window.hpp"
#include "receiver/synchronizer/estimator.hpp"

namespace syncbound::detail {
namespace {

// The cost model, in nanoseconds.
constexpr double cost_per_packet = 250;
constexpr double cost_per_window = 150;
constexpr double cost_per_window_sample = 3;
// A band-limited pulse and a CFO search each multiply the cost of a window by this factor.
constexpr double harder_search_factor = 4;

ByGroup<int> normal_counts(const Link& link) {
  const int windows = link.blocks * link.antennas;
  const int synchronization_groups = synchronization_group_count(link);
  ByGroup<int> counts{};
  if (fades(link)) counts[group_fading] = 2 * windows;
  if (searches_windows(link)) {
    const int normals_per_symbol = link.codebook == Codebook::gaussian ? 2 : 1;
    if (has_frequency_offset(link)) counts[group_oscillator] = synchronization_groups;
    if (link.max_delay > 0) counts[group_timing] = synchronization_groups;
    counts[group_window_data] = link.blocks * length(data_in_window(link)) * normals_per_symbol;
    counts[group_window_noise] = 2 * windows * window_size(link);
  } else if (estimates_gain(link)) {
    // With a known delay, only the noise at the matched filter's output matters.
    counts[group_window_noise] = 2 * windows;
  } else if (has_timing_errors(link)) {
    counts[group_timing] = synchronization_groups;
  }
  return counts;
}

// The cost of building and searching a packet's pilot windows.
double synchronization_cost(const Link& link) {
  const int windows = link.blocks * link.antennas;
  const double pulse_factor = PulseShape(link).band_limited() ? harder_search_factor : 1;
  const double cfo_factor =
      has_frequency_offset(link) && link.estimate_frequency ? harder_search_factor : 1;
  return windows * (cost_per_window + cost_per_window_sample * window_size(link)) * pulse_factor *
         cfo_factor;
}

}  // namespace

PacketShape::PacketShape(const OperatingPoint& point)
    : cost(cost_per_packet + point.bound.quick_cost()) {
  const Link link = simulated_link(point);
  normals = normal_counts(link);
  for (const int count : normals) bytes += sizeof(float) * count;
  if (fades(link)) {
    const Fading gain = fading_of(link);
    fading = {link.blocks, link.antennas, gain.mean / std::sqrt(gain.variance / 2)};
  }

  if (estimates_gain(link)) {
    // The built-in synchronizer cannot tell a weaker signal from stronger noise. A user's
    // synchronizer may fail on strong noise alone.
    temperings.push_back(point.synchronizer ? tempering_window_noise : tempering_window_signal);
  } else if (has_timing_errors(link)) {
    temperings.push_back(tempering_timing);
  }
  if (normals[group_window_data] > 0) temperings.push_back(tempering_window_data);
  temperings.push_back(tempering_decoder);

  if (searches_windows(link)) cost += synchronization_cost(link);
  if (point.synchronizer) packets_per_call = Estimator::packets_per_call(link);
}

}  // namespace syncbound::detail
