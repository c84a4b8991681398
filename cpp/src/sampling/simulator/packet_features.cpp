#include "sampling/simulator/packet_features.hpp"

#include <algorithm>

#include "model/layout.hpp"
#include "model/window.hpp"

namespace syncbound::detail {
namespace {

// The noise is resolved into polynomials in time of these many terms: at the pilots, they move the
// estimates of the gain, the CFO and the drift.
constexpr int pilot_noise_terms = 3;
constexpr int data_noise_terms = 2;
constexpr int phase_noise_terms = 6;
// Two competing delays are resolved on either side, in two phases. The farther is at most this many
// symbols away. If it is beyond the second number, the nearer is the nearest timing slip.
constexpr double farthest_resolved_slip = 2;
constexpr double near_slip = 1.2;
static_assert(2 * pilot_noise_terms + 1 + 2 * 2 * 2 <= most_projections);

NormalSeries empty_series(NormalGroup group, int copies, int normals) {
  return {group, copies, normals, 0, Eigen::MatrixXf(normals, 0), {}};
}

// Adds the part of a direction that is orthogonal to those before it, if there is any.
void add_direction(NormalSeries& series, Eigen::VectorXd direction, bool odd) {
  constexpr double least_new_part = 1e-2;
  const double norm = direction.norm();
  for (int pass = 0; pass < 2; ++pass) {  // The second pass removes the rounding errors.
    for (const auto& earlier : series.directions.colwise())
      direction -= direction.dot(earlier.cast<double>()) * earlier.cast<double>();
  }
  if (!(direction.norm() > least_new_part * norm)) return;
  series.directions.conservativeResize(Eigen::NoChange, series.directions.cols() + 1);
  series.directions.rightCols(1) = direction.normalized().cast<float>();
  series.odd.push_back(odd);
}

// Returns a power of the time, which runs from -1 at the first of the indices to 1 at the last.
double time_power(const std::vector<int>& indices, int index, int power) {
  const double half_span = std::max((indices.back() - indices.front()) / 2.0, 1.0);
  return std::pow((index - indices.front()) / half_span - 1, power);
}

Eigen::VectorXd as_normals(const std::vector<Complex>& samples) {
  return Eigen::VectorXd::Map(reinterpret_cast<const double*>(samples.data()), 2 * length(samples));
}

// The simulator takes this noise relative to the channel's phase and to the delay's whole samples.
NormalSeries pilot_noise(Link link, int normals) {
  NormalSeries series = empty_series(group_window_noise, link.blocks * link.antennas, normals);
  const std::vector<int> indices = pilot_indices(link);
  const std::vector<Complex> pilots = unit_power(link.pilots);
  link.data_interference = false;
  std::optional<WindowSource> source;
  if (searches_windows(link)) source.emplace(link, 0);
  const double delays = std::min(link.max_delay, 1.0 / link.upsampling);
  ComplexRows gains(1, block_length(link));
  const auto signal = [&](int power, Complex phase, double delay) {
    std::vector<Complex> symbols;
    for (int k = 0; k < length(indices); ++k) {
      const Complex gain = time_power(indices, indices[k], power) * phase;
      gains.set(0, indices[k], narrow(gain));
      symbols.push_back(gain * pilots[k]);
    }
    return as_normals(source ? source->waveform(delay, gains, 0, nullptr) : symbols);
  };
  for (int power = 0; power < pilot_noise_terms; ++power) {
    add_direction(series, signal(power, 1, delays / 2), false);
    add_direction(series, signal(power, {0, 1}, delays / 2), true);
  }
  if (source) add_direction(series, signal(0, 1, delays) - signal(0, 1, 0), false);
  // Noise that resembles the pilots at another delay causes a timing slip.
  const double far_lag = std::min(link.max_delay, farthest_resolved_slip);
  for (const double lag : {far_lag > near_slip ? 1 : far_lag / 2, far_lag}) {
    const int normals_in_lag = 2 * static_cast<int>(std::lround(lag * link.upsampling));
    if (!source || normals_in_lag == 0) continue;
    for (const Complex phase : {Complex(1), Complex(0, 1)}) {
      for (const int shift : {normals_in_lag, normals - normals_in_lag}) {
        Eigen::VectorXd shifted = signal(0, phase, delays / 2);
        std::rotate(shifted.data(), shifted.data() + shift, shifted.data() + normals);
        add_direction(series, shifted, phase.imag() != 0);
      }
    }
  }
  return series;
}

// In OFDM, the polynomials are in time and in frequency, and are taken in the order of their
// degree.
NormalSeries grid_pilot_noise(const Link& link, int normals) {
  NormalSeries series = empty_series(group_window_noise, link.blocks * link.antennas, normals);
  const std::vector<int> indices = pilot_indices(link);
  const std::vector<Complex> pilots = unit_power(link.pilots);
  const int subcarriers = subcarrier_count(link);
  const std::vector<int> times = {indices.front() / subcarriers, indices.back() / subcarriers};
  const std::vector<int> band = {0, subcarriers - 1};
  for (int degree = 0; degree < most_projections / 2; ++degree) {
    for (int in_time = 0; in_time <= std::min(degree, pilot_noise_terms - 1); ++in_time) {
      for (const Complex phase : {Complex(1), Complex(0, 1)}) {
        if (length(series.odd) == most_projections) return series;
        std::vector<Complex> symbols = pilots;
        for (int k = 0; k < length(indices); ++k) {
          symbols[k] *= phase * time_power(times, indices[k] / subcarriers, in_time) *
                        time_power(band, indices[k] % subcarriers, degree - in_time);
        }
        add_direction(series, as_normals(symbols), phase.imag() != 0);
      }
    }
  }
  return series;
}

// The decoder's noise has a row in phase with the faded symbols, and then one in quadrature.
NormalSeries data_noise(const Link& link, int row, int normals) {
  NormalSeries series = empty_series(group_noise, link.blocks * link.antennas, normals);
  series.stride = 2 * normals;
  series.offset = row * normals;
  const std::vector<int> indices = data_indices(link);
  for (int power = 0; power < data_noise_terms; ++power) {
    Eigen::VectorXd direction = Eigen::VectorXd::Zero(normals);
    for (const int index : indices) direction[index] = time_power(indices, index, power);
    add_direction(series, direction, row > 0);
  }
  return series;
}

// A Wiener process is a sum of independent sinusoids, of which the slow ones are the largest.
NormalSeries slow_waves(NormalGroup group, int copies, int normals, int terms) {
  NormalSeries series = empty_series(group, copies, normals);
  const Eigen::ArrayXd times = Eigen::ArrayXd::LinSpaced(normals, 0.5, normals - 0.5) / normals;
  for (int term = 0; term < std::min(terms, normals); ++term)
    add_direction(series, (pi * term * times).cos(), true);
  return series;
}

}  // namespace

PacketFeatures::PacketFeatures(const Link& link, const PacketShape& shape) {
  if (!needs_general_sampler(link)) return;
  bases = fading_bases(link, shape);

  const ByGroup<int>& normals = shape.normals;
  const int windows = link.blocks * link.antennas;
  if (normals[group_window_noise] > 0) {
    const int per_window = normals[group_window_noise] / windows;
    series.push_back(is_ofdm(link) ? grid_pilot_noise(link, per_window)
                                   : pilot_noise(link, per_window));
    if (fades(link)) series.back().weighing_basis = length(bases) - 1;
  }
  for (int row = 0; row < 2 && normals[group_noise] > 0; ++row) {
    series.push_back(data_noise(link, row, normals[group_noise] / windows / 2));
    if (fades(link)) series.back().weighing_basis = 0;
  }
  if (normals[group_data] > 0 && link.codebook == Codebook::gaussian)
    series.push_back(empty_series(group_data, link.blocks, normals[group_data] / link.blocks));
  if (normals[group_phase_noise] > 0) {
    series.push_back(slow_waves(group_phase_noise, link.blocks,
                                normals[group_phase_noise] / link.blocks, phase_noise_terms));
  }
  for (const NormalGroup group : {group_oscillator, group_drift, group_timing}) {
    if (normals[group] == 0) continue;
    series.push_back(empty_series(group, normals[group], 1));
    add_direction(series.back(), Eigen::VectorXd::Ones(1), group != group_timing);
  }
}

}  // namespace syncbound::detail
