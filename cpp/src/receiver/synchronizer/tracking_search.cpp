#include "receiver/synchronizer/tracking_search.hpp"

#include <algorithm>
#include <array>

#include "model/layout.hpp"
#include "model/link.hpp"
#include "receiver/synchronizer/peak_interpolation.hpp"

namespace syncbound::detail {
namespace {

// At the edge of a cell, the metric has lost at most this share, along each axis of the hypotheses.
constexpr double cell_edge_loss = 0.15;
// With a coarse delay's own loss of a quarter, a lobe's best grid point keeps this share.
constexpr double least_lobe_share = 0.5;
// More lobes than these are that high only in noise, where any of them will do.
constexpr int most_delay_lobes = 4;
constexpr int most_frequency_lobes = 6;

// Over a wide range, one tuning of the matched filter serves the CFOs this near to it, where the
// filter loses under 0.1% of the metric. At most so many tunings are tried.
constexpr double tuning_reach = 0.01;
constexpr int most_tunings = 6;

// A lobe's fine delays, and those that interpolate them, must fit in one batch.
constexpr int widest_coarse_stride = 6;

// The cost model, in nanoseconds.
constexpr double cost_per_operation = 0.3;
constexpr double cost_per_output = 3;
constexpr double refining_evaluations = 8;

// The delays are those of a narrow range, whatever the link's is.
Receiver without_offset(const Link& link) {
  Receiver receiver = receiver_of(link);
  receiver.max_frequency_offset = 0;
  return receiver;
}

int cells_along(double range, double curvature) {
  return std::max(static_cast<int>(std::ceil(range * std::sqrt(curvature / cell_edge_loss))), 1);
}

// The rectangle's metric has a closed form between two samples, given its value halfway.
int fine_phases(const Link& link) {
  return PulseShape(link).band_limited()
             ? GridSize(length(link.pilots), without_offset(link)).phases
             : 2;
}

// The coarse grid has at least two delays per symbol, and is finer where that costs no vectors.
int coarse_stride(const Link& link, int phases, int delays) {
  const int widest =
      std::clamp(link.upsampling * phases / (PulseShape(link).band_limited() ? 2 : 4),
                 link.upsampling > 1 ? 2 : 1, widest_coarse_stride);
  const int lanes = padded(static_cast<int>(divide_up(delays, widest)));
  return static_cast<int>(divide_up(delays, lanes));
}

MatchedFilter filter_with_lead(const Link& link, int delays, int phases, int lead) {
  const Receiver receiver = receiver_of(link);
  const PulseShape shape(link);
  std::vector<int> positions = positions_in_window(pilot_indices(link), receiver);
  for (int& position : positions) position -= lead / phases;
  // The lead takes up to a symbol of the window's margin.
  const int reach = std::min(search_filter_reach(shape), shape.margin() - 1);
  return {receiver, reach, positions, delays + 2 * lead, phases};
}

Pair<float> as_hypothesis(FrequencyAndDrift point) {
  return narrow({point.frequency, point.drift});
}

}  // namespace

TrackingSearch::TrackingSearch(const Link& link)
    : band_limited_(PulseShape(link).band_limited()),
      upsampling_(link.upsampling),
      max_delay_(link.max_delay),
      needs_highest_lobe_(has_detector(link) || has_wide_range(link)),
      windows_(windows_per_group(receiver_of(link))),
      pilots_(length(link.pilots)),
      phases_(fine_phases(link)),
      delays_(GridSize(pilots_, without_offset(link), phases_, 0).delays),
      lead_(band_limited_ ? static_cast<int>(divide_up(quartic_reach, phases_)) * phases_ : 0),
      delay_step_(1.0 / (upsampling_ * phases_)),
      coarse_stride_(coarse_stride(link, phases_, delays_)),
      filter_(filter_with_lead(link, delays_, phases_, lead_)),
      metric_(link),
      filtered_(std::size_t{1} * windows_ * (filter_.pilot_offsets().back() + delays_ + 2 * lead_)),
      highest_(divide_up(delays_, coarse_stride_)),
      fine_outputs_(windows_ * pilots_, batch_size) {
  for (int phase = 0; phase < phases_; ++phase)
    scales_.push_back(static_cast<float>(1 / std::sqrt(filter_.energy(phase))));
  plan_range(link);
  plan_hypotheses();
  coarse_outputs_ = ComplexRows(windows_ * pilots_, length(highest_));
  coarse_metrics_.resize(hypotheses_.size() * padded(length(highest_)));
}

void TrackingSearch::plan_range(const Link& link) {
  // A single pilot shows no drift, and shows a CFO only through the matched filter.
  if (pilots_ > 1) range_ = {receiver_of(link).max_frequency_offset, link.max_frequency_drift};
  max_frequency_ = has_wide_range(link) ? link.max_frequency_offset : range_.frequency;
  if (!has_wide_range(link)) return;
  const Curvature curvature = metric_.relative_curvature();
  const int drifts = cells_along(range_.drift, curvature.of_free_drift(0));
  wide_ = WideStage{{link, metric_, drifts, curvature.best_shear(0)},
                    {window_size(link), receiver_of(link)},
                    std::vector<Complex>(window_size(link))};
  range_.frequency = std::min(range_.frequency, tuning_reach + wide_->acquisition.uncertainty());
}

void TrackingSearch::plan_hypotheses() {
  const Curvature curvature = metric_.relative_curvature();
  // The CFO can make up for an error in the drift only within its own range.
  const double stiffness = cell_edge_loss / square(range_.frequency);
  shear_ = curvature.best_shear(stiffness);
  cells_.drift = cells_along(range_.drift, curvature.of_free_drift(stiffness));
  half_cell_.drift = range_.drift / cells_.drift;
  // The cells slant along the ridge, so a row needs more CFOs to cover the corners of the range.
  const FrequencyAndDrift covered = {range_.frequency + std::abs(shear_) * half_cell_.drift,
                                     range_.drift};
  cells_.frequency = cells_along(covered.frequency, curvature.frequency);
  half_cell_.frequency = covered.frequency / cells_.frequency;
  for (int row = 0; row < cells_.drift; ++row) {
    for (int column = 0; column < cells_.frequency; ++column)
      hypotheses_.push_back(as_hypothesis(slid_into_range(midpoint(covered, cells_, column, row))));
  }
}

FrequencyAndDrift TrackingSearch::clamped(FrequencyAndDrift point) const {
  return {std::clamp(point.frequency, -range_.frequency, range_.frequency),
          std::clamp(point.drift, -range_.drift, range_.drift)};
}

// Moves a point along the ridge until it is within the range, or else to the nearest corner.
FrequencyAndDrift TrackingSearch::slid_into_range(FrequencyAndDrift point) const {
  if (shear_ == 0) return clamped(point);
  const double drift = clamped(point).drift;
  const double frequency = point.frequency + shear_ * (drift - point.drift);
  return clamped({frequency, drift + (clamped({frequency, drift}).frequency - frequency) / shear_});
}

Division TrackingSearch::cells() const {
  if (!wide_) return cells_;
  // The matched filter resolves frequencies that are this far apart, even with a single pilot.
  constexpr double widest_half_cell = 0.1;
  const double half_cell = range_.frequency > 0 ? half_cell_.frequency : widest_half_cell;
  return {static_cast<int>(std::ceil(max_frequency_ / half_cell)), cells_.drift};
}

double TrackingSearch::cost() const {
  const double evaluations =
      1.0 * length(hypotheses_) * padded(length(highest_)) / batch_size + refining_evaluations;
  const double per_tuning =
      cost_per_operation * evaluations * windows_ * pilots_ * metric_.operations() +
      cost_per_output * length(filtered_);
  return wide_ ? wide_->acquisition.cost() + most_tunings * per_tuning : per_tuning;
}

// Copies the outputs at `count` delays, which are `stride` apart, into the first columns.
void TrackingSearch::pack(int first, int stride, int count, ComplexRows& outputs) const {
  const std::size_t per_window = filtered_.size() / windows_;
  for (int window = 0, row = 0; window < windows_; ++window) {
    for (const int offset : filter_.pilot_offsets()) {
      const Pair<float>* from = &filtered_[window * per_window + offset + lead_ + first];
      for (std::ptrdiff_t column = 0; column < count; ++column)
        outputs.set(row, static_cast<int>(column), from[column * stride]);
      ++row;
    }
  }
}

void TrackingSearch::scan_coarse_grid() {
  const int columns = length(highest_);
  pack(0, coarse_stride_, columns, coarse_outputs_);
  metric_.evaluate(coarse_outputs_.view(0), windows_, columns, hypotheses_, coarse_metrics_.data());
  std::fill(highest_.begin(), highest_.end(), 0.0F);
  for (std::size_t first = 0; first < coarse_metrics_.size(); first += padded(columns)) {
    for (int column = 0; column < columns; ++column)
      highest_[column] = std::max(highest_[column], coarse_metrics_[first + column]);
  }
}

// Lists the delays that are higher than their neighbours, each with its best hypothesis.
void TrackingSearch::find_delay_lobes() {
  const int columns = length(highest_);
  const double least = least_lobe_share * *std::max_element(highest_.begin(), highest_.end());
  lobes_.clear();
  for (int column = 0; column < columns; ++column) {
    const float metric = highest_[column];
    if (metric < least || (column > 0 && highest_[column - 1] >= metric) ||
        (column + 1 < columns && highest_[column + 1] > metric))
      continue;
    int hypothesis = 0;
    while (coarse_metrics_[std::size_t{1} * hypothesis * padded(columns) + column] < metric)
      ++hypothesis;
    lobes_.push_back({column * coarse_stride_, hypothesis, metric});
  }
}

// Lists the CFOs that are higher than their neighbours at one delay, each with its best drift.
void TrackingSearch::find_frequency_lobes(int delay) {
  const auto metric_at = [&](int hypothesis) {
    return coarse_metrics_[std::size_t{1} * hypothesis * padded(length(highest_)) +
                           delay / coarse_stride_];
  };
  lobes_.clear();
  for (int hypothesis = 0; hypothesis < length(hypotheses_); ++hypothesis) {
    const int column = hypothesis % cells_.frequency;
    const float metric = metric_at(hypothesis);
    if (metric >= least_lobe_share * highest_[delay / coarse_stride_] &&
        (column == 0 || metric_at(hypothesis - 1) < metric) &&
        (column + 1 == cells_.frequency || metric_at(hypothesis + 1) <= metric))
      lobes_.push_back({delay, hypothesis, metric});
  }
}

int TrackingSearch::evaluate_near(int delay, View<const Pair<float>> hypotheses, float* metrics) {
  const int end = std::min(std::max(delay - batch_size / 2, -lead_) + batch_size, delays_ + lead_);
  const int first = std::max(end - batch_size, -lead_);
  if (first != std::exchange(first_fine_delay_, first)) pack(first, 1, end - first, fine_outputs_);
  metric_.evaluate(fine_outputs_.view(0), windows_, end - first, hypotheses, metrics);
  return first;
}

// Returns the top of the lobe at `delay` along a line, from the metric one step to either side.
FrequencyAndDrift TrackingSearch::top_between(int delay, FrequencyAndDrift centre,
                                              FrequencyAndDrift step) {
  const auto moved = [&](double steps) {
    return FrequencyAndDrift{centre.frequency + steps * step.frequency,
                             centre.drift + steps * step.drift};
  };
  const std::array<Pair<float>, 3> line = {as_hypothesis(moved(-1)), as_hypothesis(centre),
                                           as_hypothesis(moved(1))};
  std::array<float, line.size() * batch_size> metrics{};
  const int first = evaluate_near(delay, {line.data(), line.size()}, metrics.data());
  const float* middle = &metrics[batch_size];
  const std::ptrdiff_t lane =
      std::max_element(middle + std::max(delay - coarse_stride_ + 1, 0) - first,
                       middle + std::min(delay + coarse_stride_, delays_) - first) -
      middle;
  return moved(top_of_lobe(metrics[lane], middle[lane], middle[lane + batch_size]));
}

TrackingFit TrackingSearch::interpolate_delay(int delay, FrequencyAndDrift hypothesis) {
  const Pair<float> point = as_hypothesis(hypothesis);
  std::array<float, batch_size> metrics{};
  const int first = evaluate_near(delay, {&point, 1}, metrics.data());
  const auto at = [&](int fine_delay) { return &metrics[fine_delay - first]; };
  const int low = std::max(delay - coarse_stride_ + 1, 0);
  const int high = std::min(delay + coarse_stride_ - 1, delays_ - 1);
  const int best = low + static_cast<int>(std::max_element(at(low), at(high) + 1) - at(low));
  if (band_limited_) {
    const Top top = top_of_quartic(at(best), std::max(-best, -1),
                                   std::min(max_delay_ / delay_step_ - best, 1.0));
    return {std::max(best + top.position, 0.0) * delay_step_, hypothesis, top.height};
  }
  TrackingFit fit = {best * delay_step_, hypothesis, *at(best)};
  for (int start = std::max(low - 1, 0) / 2 * 2; start <= high && start + 2 < delays_; start += 2) {
    const Top top = top_between_samples(at(start), upsampling_);
    if (top.height > fit.metric)
      fit = {(start + 2 * top.position) * delay_step_, hypothesis, top.height};
  }
  return fit;
}

TrackingFit TrackingSearch::refine(const Lobe& lobe) {
  FrequencyAndDrift top = {hypotheses_[lobe.hypothesis].re, hypotheses_[lobe.hypothesis].im};
  const FrequencyAndDrift across_ridge = {half_cell_.frequency, 0};
  if (range_.frequency > 0) top = top_between(lobe.delay, top, across_ridge);
  if (range_.drift > 0)
    top = top_between(lobe.delay, top, {shear_ * half_cell_.drift, half_cell_.drift});
  top = slid_into_range(top);
  if (range_.frequency > 0 && range_.drift > 0) {
    // At an end of its range, the CFO cannot follow the drift.
    if (std::abs(top.frequency) == range_.frequency) {
      const double step = std::min(half_cell_.drift, half_cell_.frequency / std::abs(shear_));
      top = clamped(top_between(lobe.delay, top, {0, step}));
    }
    top = clamped(top_between(lobe.delay, top, across_ridge));
  }
  return interpolate_delay(lobe.delay, top);
}

void TrackingSearch::load(StridedWindows windows, double tuning) {
  const int per_window = length(filtered_) / windows_;
  for (int window = 0, entry = 0; window < windows_; ++window) {
    const Complex* samples = windows.samples + window * windows.stride;
    if (wide_) {
      wide_->mixer.shift(samples, -tuning, 0, wide_->window.data());
      samples = wide_->window.data();
    }
    const Pair<double>* outputs = filter_.run(as_pairs(samples));
    for (int k = 0, phase = 0; k < per_window; ++k, phase = phase + 1 < phases_ ? phase + 1 : 0) {
      filtered_[entry++] = {scales_[phase] * static_cast<float>(outputs[k].re),
                            scales_[phase] * static_cast<float>(outputs[k].im)};
    }
  }
  first_fine_delay_.reset();
}

TrackingFit TrackingSearch::search_loaded() {
  scan_coarse_grid();

  TrackingFit best;
  Lobe winner{};
  const auto refine_highest = [&](int most) {
    const auto end = lobes_.begin() + std::min(most, length(lobes_));
    std::partial_sort(lobes_.begin(), end, lobes_.end(),
                      [](const Lobe& a, const Lobe& b) { return a.metric > b.metric; });
    for (auto lobe = lobes_.begin(); lobe != end && lobe->metric >= least_lobe_share * best.metric;
         ++lobe) {
      if (best.metric >= 0 && lobe->delay == winner.delay && lobe->hypothesis == winner.hypothesis)
        continue;
      const TrackingFit fit = refine(*lobe);
      if (fit.metric <= best.metric) continue;
      best = fit;
      winner = *lobe;
    }
  };
  find_delay_lobes();
  refine_highest(most_delay_lobes);
  // The frequency sidelobes of one delay agree on the delay, so the highest is needed only for its
  // metric.
  if (needs_highest_lobe_) {
    find_frequency_lobes(winner.delay);
    refine_highest(most_frequency_lobes);
  }
  return best;
}

// If the top is far from the tuning, the search is repeated with the filter tuned to it.
TrackingFit TrackingSearch::search_near(StridedWindows windows, double frequency) {
  const double farthest = max_frequency_ - range_.frequency;
  double tuning = std::clamp(frequency, -farthest, farthest);
  for (bool retuned = false;; retuned = true) {
    load(windows, tuning);
    TrackingFit fit = search_loaded();
    fit.hypothesis.frequency += tuning;
    const double better = std::clamp(fit.hypothesis.frequency, -farthest, farthest);
    if (retuned || std::abs(better - tuning) <= tuning_reach) return fit;
    tuning = better;
  }
}

TrackingFit TrackingSearch::estimate(StridedWindows windows) {
  if (!wide_) {
    load(windows, 0);
    return search_loaded();
  }
  std::array<double, most_tunings> tried = {wide_->acquisition.scan(windows)};
  TrackingFit best = search_near(windows, tried[0]);
  auto* end = tried.begin() + 1;
  for (const SpectralLobe& lobe : wide_->acquisition.lobes_above(best.metric)) {
    if (end == tried.end()) break;
    const auto covers = [&](double other) {
      return std::abs(lobe.frequency - other) < tuning_reach;
    };
    if (!wide_->acquisition.may_exceed(lobe, best.metric) ||
        std::any_of(tried.begin(), end, covers))
      continue;
    const TrackingFit fit = search_near(windows, *end++ = lobe.frequency);
    if (fit.metric > best.metric) best = fit;
  }
  return best;
}

}  // namespace syncbound::detail
