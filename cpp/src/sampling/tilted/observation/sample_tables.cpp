#include "sampling/tilted/observation/sample_tables.hpp"

#include <algorithm>

#include "model/layout.hpp"
#include "model/link.hpp"
#include "simd/pairs.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

// This fraction of a pulse's energy may be cut off with its tails, which costs 0.0004 dB.
constexpr double max_tail_energy = 1e-4;

// A tap's polynomial interpolates the pulse at the Chebyshev nodes on [0, 1], with both ends.
double chebyshev_node(int k) { return (1 - std::cos(pi * k / (pulse_terms - 1))) / 2; }

// The inverse of those nodes' Vandermonde matrix, to 14 digits, as [power][node]. It is written out
// because a matrix inversion would take most of this file's time to compile.
static_assert(pulse_terms == 6);
constexpr double inverse_vandermonde[pulse_terms][pulse_terms] = {
    {1, 0, 0, 0, 0, 0},
    {-17.000000000000078, 20.944271909999216, -5.7888543819999541, 3.0557280900009545,
     -2.2111456180002307, 1.0000000000000568},
    {83.200000000000529, -136.72135954999663, 81.655106965998698, -47.278640450005135,
     35.144893034003012, -16.000000000000448},
    {-169.60000000000127, 310.79875775199639, -245.28792269599771, 182.00124224800857,
     -145.11207730400713, 67.200000000001211},
    {153.60000000000119, -297.42167011199973, 271.82167011199977, -240.17832988800524,
     214.57832988800521, -102.40000000000126},
    {-51.200000000000365, 102.40000000000076, -102.4000000000008, 102.40000000000084,
     -102.40000000000087, 51.200000000000436}};

// Returns the fewest symbols on each side of its centre that hold nearly all of a pulse's energy.
int shortened_tail(const PulseShape& pulse) {
  // At this many samples per symbol, the squares of a band-limited pulse sum to its energy.
  constexpr int steps = 4;
  double energy = 0;
  for (int step = pulse.margin() * steps; step > 0; --step) {
    energy += 2 * square(pulse.at(1.0 * step / steps)) / steps;
    if (energy > max_tail_energy) return static_cast<int>(divide_up(step, steps));
  }
  return 0;
}

}  // namespace

std::vector<int> SampleTables::fill(const Link& link, const Ambiguity& ambiguity, bool complete,
                                    GroupModel& model) {
  const PulseShape& pulse = ambiguity.pulse();
  complete_ = complete;
  tail_ = complete ? pulse.margin() : shortened_tail(pulse);
  tabulate_pulse(pulse, model);
  tabulate_overlaps(ambiguity, model);
  assign_slots(link, ambiguity, model);
  map_to_window(link, pulse, model);
  std::vector<int> indices;
  indices.reserve(data_positions_.size());
  for (const SymbolPosition& symbol : data_positions_) indices.push_back(symbol.index);
  return indices;
}

// Fits each tap of the delayed pulse with a polynomial in the fractional delay.
void SampleTables::tabulate_pulse(const PulseShape& pulse, GroupModel& model) {
  SampleModel& samples = model.samples;
  const int period = model.upsampling;
  samples.taps = pulse.band_limited() ? 2 * tail_ * period + 1 : period;
  samples.neighbours = pulse.band_limited() ? max_neighbours : 2;
  const auto tap = [&](int t, double fraction) {
    if (pulse.band_limited()) return pulse.at((t - fraction) / period - tail_);
    // A sample of the rectangle is its mean over the sample interval.
    return std::clamp(t + 1 - fraction, 0.0, 1.0) - std::clamp(t + 1 - period - fraction, 0.0, 1.0);
  };
  for (int t = 0; t <= samples.taps; ++t) {
    double terms[pulse_terms] = {};
    for (int k = 0; k < pulse_terms; ++k) {
      const double value = tap(t, chebyshev_node(k));
      for (int power = 0; power < pulse_terms; ++power)
        terms[power] += inverse_vandermonde[power][k] / std::sqrt(period) * value;
    }
    for (const double term : terms) pulse_.push_back(static_cast<float>(term));
  }
  samples.pulse = pulse_.data();
}

void SampleTables::tabulate_overlaps(const Ambiguity& ambiguity, GroupModel& model) {
  SampleModel& samples = model.samples;
  const int period = model.upsampling;
  // The pulse at a sample instant is the constant term of each tap's polynomial.
  const auto autocorrelation = [&](int lag) {
    double sum = 0;
    for (int t = std::abs(lag); t < samples.taps; ++t)
      sum += double{pulse_[t * pulse_terms]} * pulse_[(t - std::abs(lag)) * pulse_terms];
    return sum;
  };
  samples.lags = (samples.taps + samples.neighbours - 2) / period + 1;
  for (int lag = 0; lag < samples.lags; ++lag) {
    lag_sums_.push_back(narrow(ambiguity.lag_sum(lag)));
    for (int n = 0; n < max_neighbours; ++n) {
      const double both = autocorrelation(lag * period + n) + autocorrelation(lag * period - n);
      pulse_overlaps_.push_back(static_cast<float>(lag > 0 ? both : both / 2));
    }
  }
  samples.lag_sums = lag_sums_.data();
  samples.pulse_overlaps = pulse_overlaps_.data();
}

// Places the pilots, and the data that interfere with them, in the shortened burst.
void SampleTables::assign_slots(const Link& link, const Ambiguity& ambiguity, GroupModel& model) {
  // Data interfere with a pilot that is at most this many symbols away.
  const int reach = static_cast<int>(divide_up(model.intervals, model.upsampling)) +
                    (complete_ ? 2 : 1) * tail_ + 1;
  // A gap of this length keeps the samples and the templates of two pilots apart.
  const int max_gap = complete_ ? link.blocklength : 2 * reach + model.samples.neighbours;
  const std::vector<int>& pilots = ambiguity.indices();
  pilot_positions_.push_back({0, pilots[0]});
  for (int k = 1; k < length(pilots); ++k) {
    const int gap = std::min(pilots[k] - pilots[k - 1], max_gap);
    pilot_positions_.push_back({pilot_positions_.back().slot + gap, pilots[k]});
  }

  auto nearest = pilot_positions_.begin();
  for (const int index : link.data_interference ? data_indices(link) : std::vector<int>()) {
    while (nearest + 1 != pilot_positions_.end() &&
           nearest[1].index - index < index - nearest->index)
      ++nearest;
    const bool inside_window = complete_ && index > pilots[0] && index < pilots.back();
    if (inside_window || std::abs(index - nearest->index) <= reach)
      data_positions_.push_back({nearest->slot + index - nearest->index, index});
  }
  model.samples.pilot_positions = pilot_positions_.data();
  model.samples.data_positions = data_positions_.data();
  model.samples.pilot_centre = static_cast<float>(ambiguity.centre());
}

// Finds where each sample of the shortened burst lies in the window that an estimator gets.
void SampleTables::map_to_window(const Link& link, const PulseShape& pulse, GroupModel& model) {
  SampleModel& samples = model.samples;
  const int period = model.upsampling;
  const int samples_per_pilot = model.intervals + samples.neighbours + samples.taps;
  samples.count =
      pilot_positions_.back().slot * period + samples_per_pilot + (complete_ ? period : 0);
  samples.window_size = window_size(link);
  window_indices_.assign(samples.count, -1);
  const int lead = (pulse.margin() - tail_) * period - (samples.neighbours / 2 - 1);
  const std::vector<SymbolPosition>& pilots = pilot_positions_;
  for (int k = 0; k < length(pilots); ++k) {
    const int first = pilots[k].slot * period;
    const int end = k + 1 < length(pilots) ? pilots[k + 1].slot * period : samples.count;
    for (int i = first; i < end; ++i) {
      const int index = (pilots[k].index - pilots[0].index) * period + lead + (i - first);
      if (index < samples.window_size) window_indices_[i] = std::max(index, -1);
    }
  }
  samples.window_indices = window_indices_.data();
}

}  // namespace syncbound::detail
