#include "sampling/simulator/packet_shape.hpp"

#include "model/data_samples.hpp"
#include "model/doppler.hpp"
#include "model/grid_size.hpp"
#include "model/layout.hpp"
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
// A wide range of CFOs has this cost for each sample of a window, besides that of its grid.
constexpr double cost_per_wide_sample = 20;
// A time-varying link has these costs for each symbol at each antenna. A tracker's cost is for each
// mode of the fading.
constexpr double cost_per_varying_gain = 8;
constexpr double cost_per_tracked_mode = 5;
constexpr double cost_per_interpolated_mode = 0.3;  // with the tracking "pilots" in OFDM

// A trial run keeps a block in several forms, which take about this much memory.
constexpr std::size_t bytes_per_trial_block = 256;

FadingShape fading_shape(const Link& link, const FadingModes* modes) {
  if (!fades(link)) return {};
  const Fading gain = fading_of(link);
  const double line_of_sight = gain.mean / std::sqrt(gain.variance / 2);
  if (!has_selective_fading(link)) return {link.blocks, link.antennas, {{1, line_of_sight}}};
  FadingShape shape = {link.blocks, link.antennas, {}};
  const Eigen::ArrayXd powers = modes->frequency.cwiseAbs2().colwise().mean();
  const Eigen::ArrayXd means = modes->frequency.real().colwise().mean();
  modes->for_each([&](int in_time, int in_frequency) {
    const auto mode = modes->time.col(in_time);
    const double power = mode.array().square().mean() * powers[in_frequency];
    shape.modes.push_back({power, line_of_sight * mode.mean() * means[in_frequency] / power});
  });
  return shape;
}

ByGroup<int> normal_counts(const Link& link, int fading_modes, bool draws_data) {
  const int windows = link.blocks * link.antennas;
  const int synchronization_groups = synchronization_group_count(link);
  ByGroup<int> counts{};
  counts[group_fading] = 2 * windows * fading_modes;
  if (has_drift(link)) counts[group_drift] = synchronization_groups;
  if (has_phase_noise(link))
    counts[group_phase_noise] = link.blocks * std::max(symbol_periods(link) - 1, 1);
  if (draws_data) {
    counts[group_data] = link.blocks * DataSamples::symbol_normals(link);
    counts[group_noise] = windows * DataSamples::noise_normals(link);
  }
  if (has_frequency_offset(link)) counts[group_oscillator] = synchronization_groups;
  if (has_timing_errors(link) || has_timing_offset(link))
    counts[group_timing] = synchronization_groups;
  if (searches_windows(link)) {
    const int normals_per_symbol = link.codebook == Codebook::gaussian ? 2 : 1;
    counts[group_window_data] = link.blocks * length(data_in_window(link)) * normals_per_symbol;
    counts[group_window_noise] = 2 * windows * window_size(link);
  } else if (estimates_gain(link)) {
    // With a known delay and in OFDM, only the noise at the matched filter's output matters.
    counts[group_window_noise] = 2 * windows * (is_time_varying(link) ? length(link.pilots) : 1);
  }
  return counts;
}

// The cost of building and searching a packet's pilot windows.
double synchronization_cost(const Link& link) {
  const int windows = link.blocks * link.antennas;
  if (has_wide_range(link)) {
    const Receiver receiver = receiver_of(link);
    const GridSize grid = GridSize::coarse(
        length(link.pilots), receiver, even_spread(pilot_indices(link)), Precision::statistical);
    return windows * cost_per_wide_sample * window_size(link) +
           nanoseconds_per_work * groups_per_packet(receiver) * static_cast<double>(grid.work);
  }
  const double pulse_factor = PulseShape(link).band_limited() ? harder_search_factor : 1;
  const double cfo_factor =
      has_frequency_offset(link) && link.estimate_frequency ? harder_search_factor : 1;
  return windows * (cost_per_window + cost_per_window_sample * window_size(link)) * pulse_factor *
         cfo_factor;
}

// The cost of a tracker, for each symbol at each antenna.
double tracking_cost(const Link& link, const FadingModes& modes) {
  if (!has_tracker(link)) return 0;
  if (!is_ofdm(link)) return cost_per_tracked_mode * rough_doppler_rank(link);
  return (learns_from_data(link) ? cost_per_tracked_mode : cost_per_interpolated_mode) *
         static_cast<double>(modes.components.cols());
}

}  // namespace

PacketShape::PacketShape(const OperatingPoint& point)
    : fading_modes(point.fading_modes), cost(cost_per_packet + point.bound.quick_cost()) {
  const Link link = simulated_link(point);
  fading = fading_shape(link, fading_modes.get());
  normals = normal_counts(link, length(fading.modes), point.bound.draws_data);
  for (const int count : normals) bytes += sizeof(float) * count;
  decoded_bytes = link.blocks * bytes_per_trial_block;
  if (is_time_varying(link)) {
    // This is an estimate, a symbol and a sample for each index, which is more than any nodes take.
    decoded_bytes += sizeof(float) * 5 * link.blocks * padded(block_length(link));
    cost += (cost_per_varying_gain + tracking_cost(link, *fading_modes)) * link.blocklength *
            link.antennas;
  }

  if (estimates_gain(link)) {
    // The built-in synchronizer cannot tell a weaker signal from stronger noise. A user's
    // synchronizer may fail on strong noise alone.
    temperings.push_back(point.synchronizer ? tempering_window_noise : tempering_window_signal);
  } else if (has_timing_errors(link)) {
    temperings.push_back(tempering_timing);
  }
  if (normals[group_window_data] > 0) temperings.push_back(tempering_window_data);
  if (has_phase_noise(link) && estimates_gain(link)) temperings.push_back(tempering_phase_noise);
  temperings.push_back(tempering_decoder);

  if (searches_windows(link)) cost += synchronization_cost(link);
  if (point.synchronizer) packets_per_call = Estimator::packets_per_call(link);
}

}  // namespace syncbound::detail
