#include "receiver/tracker/grid/grid_filters.hpp"

#include <algorithm>
#include <numeric>

#include "model/link.hpp"
#include "receiver/tracker/grid/grid_sensitivity.hpp"

namespace syncbound::detail {
namespace {

// Double precision cannot solve for the state of a block with more energy than this. The tracker
// then takes the noise to be stronger than it is.
constexpr double most_tracked_energy = 1e12;

// So many hypotheses are solved together.
constexpr int longest_run = 16;
// A poll for cancellation follows this many runs.
constexpr int runs_per_poll = 16;

// A hypothesis whose weight is this many nats below the largest is left out of the mean.
constexpr double negligible_weight_nats = 7;

}  // namespace

GridFilters::GridFilters(const Link& link, std::shared_ptr<const FadingModes> modes, double snr_db,
                         MatchedSamples& samples, Workers& workers)
    : workers_(&workers),
      windows_(samples.windows),
      delay_centre_(hypothesis_range(link).drift),
      block_(link, std::min(from_db(snr_db), most_tracked_energy / block_length(link))),
      belief_(link, std::move(modes), block_),
      posterior_(belief_, block_, samples, workers),
      amplitudes_(belief_.components(), windows_ * belief_.symbols()),
      kernel_amplitudes_(std::size_t{1} * belief_.components() * belief_.symbols()) {
  if (learns_from_data(link))
    data_filter_.emplace(belief_, block_, samples, delay_centre_, workers);
}

HypothesisScale GridFilters::scale() const {
  return {{belief_.time_of(belief_.symbols()), 1.0 * belief_.subcarriers()},
          data_filter_ ? batch_size : 1};
}

Sensitivity GridFilters::sensitivity(int known, int estimated) const {
  return grid_sensitivity(belief_, known, estimated, *workers_);
}

template <class Use>
void GridFilters::for_each_run(const HypothesisList& list, Use use) {
  const auto delay_at = [&](int position) { return list.drifts[order_[position]]; };
  std::sort(order_.begin(), order_.end(), [&](int a, int b) {
    return std::pair(list.drifts[a], a) < std::pair(list.drifts[b], b);
  });
  for (int first = 0, end = 0, runs = 1; first < length(order_); first = end, ++runs) {
    if (runs % runs_per_poll == 0) workers_->poll();
    frequencies_.clear();
    while (end < std::min(length(order_), first + longest_run) && delay_at(end) == delay_at(first))
      frequencies_.push_back(list.frequencies[order_[end++]]);
    if (first == 0 || delay_at(first) != delay_at(first - 1))
      posterior_.set_delay(delay_centre_ + delay_at(first));
    posterior_.set_frequencies(frequencies_);
    use(first, end);
  }
}

void GridFilters::write_pilot_costs(HypothesisCells& cells) {
  const HypothesisList list = cells.list(0, cells.count());
  order_.resize(list.count);
  std::iota(order_.begin(), order_.end(), 0);
  for_each_run(list, [&](int first, int end) {
    for (int k = first; k < end; ++k)
      list.costs[order_[k]] = static_cast<float>(posterior_.cost(k - first));
  });
}

void GridFilters::write_estimates(HypothesisCells& cells, int first, int end,
                                  ComplexRows& estimates) {
  if (data_filter_) {
    data_filter_->write_estimates(posterior_, cells, first, end, estimates);
  } else {
    interpolate(cells, estimates);
  }
}

// The hypotheses of one timing offset are averaged as amplitudes, and reach the grid together.
void GridFilters::interpolate(HypothesisCells& cells, ComplexRows& estimates) {
  const HypothesisList list = cells.list(0, cells.count());
  list.costs[0] = 0;
  if (list.count > 1) write_pilot_costs(cells);
  const double least_cost = *std::min_element(list.costs, list.costs + list.count);
  order_.clear();
  weights_.resize(list.count);
  double total_weight = 0;
  for (int k = 0; k < list.count; ++k) {
    if (list.costs[k] > least_cost + negligible_weight_nats) continue;
    order_.push_back(k);
    total_weight += weights_[k] = std::exp(least_cost - list.costs[k]);
  }

  estimates.set_zero();
  amplitudes_.setZero();
  for_each_run(list, [&](int first, int end) {
    const Eigen::MatrixXcd& means = posterior_.means();
    for (int k = first, column = 0; k < end; ++k, column += windows_) {
      const Complex step = std::polar(1.0, 2 * pi * frequencies_[k - first] * belief_.time_of(1));
      Complex factor = weights_[order_[k]] / total_weight;
      for (int symbol = 0; symbol < belief_.symbols(); ++symbol, factor = times(factor, step)) {
        for (int window = 0; window < windows_; ++window) {
          belief_.add_amplitudes(symbol, factor, &means(0, column + window),
                                 &amplitudes_(0, window * belief_.symbols() + symbol));
        }
      }
    }
    if (end == length(order_) || list.drifts[order_[end]] != list.drifts[order_[first]])
      add_to_estimates(estimates);
  });
}

void GridFilters::add_to_estimates(ComplexRows& estimates) {
  const Complex* amplitude = amplitudes_.data();
  for (int window = 0; window < windows_; ++window) {
    for (Pair<float>& narrowed : kernel_amplitudes_) narrowed = narrow(*amplitude++);
    kernels<ChannelKernels>().add_grid(
        {belief_.modes().component_rows.view(0), belief_.components(), kernel_amplitudes_.data(),
         belief_.symbols(), belief_.subcarriers(), posterior_.timing_phases().view(0)},
        estimates.from(window));
  }
  amplitudes_.setZero();
}

}  // namespace syncbound::detail
