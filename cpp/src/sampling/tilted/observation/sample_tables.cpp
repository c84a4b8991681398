#include "sampling/tilted/observation/sample_tables.hpp"

#include <Eigen/LU>
#include <algorithm>

#include "model/layout.hpp"
#include "model/link.hpp"
#include "simd/pairs.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

constexpr double tail_energy = 1e-4;  // that may be cut off a pulse: 0.0004 dB

// The grid's spacing, times the pilots' spread. Half a step off, a template keeps 0.9 of a peak.
constexpr double grid_step = 0.15;
// Its size is limited, for a packet's time. Past that, it is moved at random for each packet.
constexpr int most_grid_rows = 64;
constexpr int most_grid_symbols = 1024;  // rows times the delay's range
constexpr int most_lobes = 8;
constexpr double near_symbols = 1.2;  // the farthest tie

// The symbols to each side of its centre that a pulse keeps.
int tail_of(const PulseShape& pulse) {
  constexpr int steps = 4;  // A band-limited pulse's samples sum to its energy.
  double energy = 0;
  for (int step = pulse.margin() * steps; step > 0; --step) {
    energy += 2 * square(pulse.at(1.0 * step / steps)) / steps;
    if (energy > tail_energy) return static_cast<int>(divide_up(step, steps));
  }
  return 0;
}

}  // namespace

std::vector<int> SampleTables::fill(const Link& link, const Ambiguity& ambiguity, bool whole,
                                    GroupModel& model) {
  const int tail = whole ? ambiguity.pulse().margin() : tail_of(ambiguity.pulse());
  tabulate_pulse(ambiguity, tail, model);
  lay_out(link, ambiguity, tail, whole, model);
  plan_rows(link, ambiguity, model);
  std::vector<int> indices;
  indices.reserve(data_symbols_.size());
  for (const Symbol& symbol : data_symbols_) indices.push_back(symbol.place);
  return indices;
}

void SampleTables::tabulate_pulse(const Ambiguity& ambiguity, int tail, GroupModel& model) {
  SampleModel& shape = model.samples;
  const int period = model.upsampling;
  const bool rect = !ambiguity.pulse().band_limited();
  shape.taps = rect ? period : 2 * tail * period + 1;
  shape.neighbours = rect ? 2 : most_neighbours;
  // A sample of the rectangle is its mean over the sample's interval.
  const auto tap = [&](int t, double fraction) {
    if (rect)
      return std::clamp(t + 1 - fraction, 0.0, 1.0) -
             std::clamp(t + 1 - period - fraction, 0.0, 1.0);
    return ambiguity.pulse().at((t - fraction) / period - tail);
  };
  Eigen::VectorXd nodes(pulse_terms);  // Chebyshev's, with both ends
  Eigen::MatrixXd powers(pulse_terms, pulse_terms);
  for (int k = 0; k < pulse_terms; ++k) {
    nodes[k] = (1 - std::cos(pi * k / (pulse_terms - 1))) / 2;
    for (int power = 0; power < pulse_terms; ++power) powers(k, power) = std::pow(nodes[k], power);
  }
  const Eigen::MatrixXd fit = powers.inverse() / std::sqrt(period);
  for (int t = 0; t <= shape.taps; ++t) {
    const Eigen::VectorXd terms = fit * nodes.unaryExpr([&](double x) { return tap(t, x); });
    for (const double term : terms) pulse_.push_back(static_cast<float>(term));
  }
  shape.pulse = pulse_.data();

  const auto autocorrelation = [&](int lag) {
    double sum = 0;
    for (std::size_t t = std::abs(lag); t < pulse_.size() / pulse_terms - 1; ++t)
      sum += double{pulse_[t * pulse_terms]} * pulse_[(t - std::abs(lag)) * pulse_terms];
    return sum;
  };
  shape.lags = (shape.taps + shape.neighbours - 2) / period + 1;
  for (int lag = 0; lag < shape.lags; ++lag) {
    lag_sums_.push_back(narrow(ambiguity.lag_sum(lag)));
    for (int n = 0; n < most_neighbours; ++n) {
      const double both = autocorrelation(lag * period + n) + autocorrelation(lag * period - n);
      pulse_overlaps_.push_back(static_cast<float>(lag > 0 ? both : both / 2));
    }
  }
  shape.lag_sums = lag_sums_.data();
  shape.pulse_overlaps = pulse_overlaps_.data();
}

void SampleTables::lay_out(const Link& link, const Ambiguity& ambiguity, int tail, bool whole,
                           GroupModel& model) {
  SampleModel& shape = model.samples;
  const int period = model.upsampling;
  // The places from a pilot within which data are heard with it, and the gap that keeps two
  // pilots' samples and templates apart.
  const int reach =
      static_cast<int>(divide_up(model.intervals, period)) + (whole ? 2 : 1) * tail + 1;
  const int longest_gap = whole ? link.blocklength : 2 * reach + shape.neighbours;
  const std::vector<int>& indices = ambiguity.indices();
  pilot_symbols_.push_back({0, indices[0]});
  for (int k = 1; k < length(indices); ++k) {
    const int gap = std::min(indices[k] - indices[k - 1], longest_gap);
    pilot_symbols_.push_back({pilot_symbols_.back().slot + gap, indices[k]});
  }
  shape.pilot_symbols = pilot_symbols_.data();
  shape.centre = static_cast<float>(ambiguity.centre());

  auto nearest = pilot_symbols_.begin();
  for (const int place : link.data_interference ? data_indices(link) : std::vector<int>()) {
    while (nearest + 1 != pilot_symbols_.end() && nearest[1].place - place < place - nearest->place)
      ++nearest;
    const bool between = whole && place > indices[0] && place < indices.back();
    if (between || std::abs(place - nearest->place) <= reach)
      data_symbols_.push_back({nearest->slot + place - nearest->place, place});
  }
  shape.data_symbols = data_symbols_.data();

  const int span = model.intervals + shape.neighbours + shape.taps;  // of one pilot's samples
  shape.count = pilot_symbols_.back().slot * period + span + (whole ? period : 0);
  shape.window = window_size(link);
  outputs_.assign(shape.count, -1);
  const int lead = (ambiguity.pulse().margin() - tail) * period - (shape.neighbours / 2 - 1);
  for (int k = 0; k < length(indices); ++k) {
    const int first = pilot_symbols_[k].slot * period;
    const int end = k + 1 < length(indices) ? pilot_symbols_[k + 1].slot * period : shape.count;
    for (int i = first; i < end; ++i) {
      const int output = (indices[k] - indices[0]) * period + lead + (i - first);
      if (output < shape.window) outputs_[i] = std::max(output, -1);
    }
  }
  shape.outputs = outputs_.data();
}

void SampleTables::plan_rows(const Link& link, const Ambiguity& ambiguity, GroupModel& model) {
  FrequencyModel& range = model.frequency;
  range.limit = static_cast<float>(link.max_frequency_offset);
  range.estimated = range.limit > 0 && link.estimate_frequency;
  range.near_reach = static_cast<int>(near_symbols * model.upsampling) + 1;
  if (range.estimated) {
    const double width = 2 * link.max_frequency_offset;
    const int wanted = static_cast<int>(width * ambiguity.spread() / grid_step) + 1;
    const int most =
        std::clamp(most_grid_symbols * model.upsampling / model.intervals, 2, most_grid_rows);
    range.grid_rows = std::min(wanted, most);
    range.sparse = wanted > most;
    for (const double lobe : ambiguity.sidelobes(width, most_lobes))
      lobes_.push_back(static_cast<float>(lobe));
    range.lobe_count = length(lobes_);
    range.sidelobes = lobes_.data();
    range.rows = range.grid_rows + planned_rows + 2 * range.lobe_count;
  }
  const int neighbours = model.samples.neighbours;
  model.positions = 1 + range.grid_rows * (model.intervals + neighbours) +
                    (range.rows - range.grid_rows) * (2 * range.near_reach + neighbours + 1);
}

}  // namespace syncbound::detail
