#include "receiver/tracker/hypotheses.hpp"

#include <algorithm>

#include "model/link.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

// A division is never into more parts than this, which keeps it within an int.
constexpr double most_parts = 1e6;

}  // namespace

FrequencyAndDrift hypothesis_range(const Link& link) {
  if (!has_delay(link)) return {};
  return {tracked_offset(link), is_ofdm(link) ? link.max_delay / 2 : link.max_frequency_drift};
}

void HypothesisCells::pad() {
  count_ = length(frequencies_);
  for (std::vector<float>* values : {&frequencies_, &drifts_, &costs_})
    values->resize(count_ + batch_size);
}

void HypothesisCells::reset(FrequencyAndDrift range, double centre) {
  range_ = range;
  lowest_ = centre - range.frequency;
  highest_ = centre + range.frequency;
  cell_ = {2 * range.frequency, 2 * range.drift};
  shear_ = 0;
  frequencies_.assign(1, static_cast<float>(centre));
  drifts_.assign(1, 0);
  pad();
}

FrequencyAndDrift HypothesisCells::extent() const {
  const auto span = [this](const std::vector<float>& values) {
    const auto [low, high] = std::minmax_element(values.begin(), values.begin() + count_);
    return *high - *low;
  };
  return {span(frequencies_) + cell_.frequency, span(drifts_) + cell_.drift};
}

Division HypothesisCells::division_for(FrequencyAndDrift density) const {
  const auto parts = [](double wanted) {
    return static_cast<int>(std::clamp(std::ceil(wanted), 1.0, most_parts));
  };
  return {parts(cell_.frequency * density.frequency), parts(cell_.drift * density.drift)};
}

double HypothesisCells::set_shear(double shear) {
  return shear_ = std::abs(shear) * cell_.drift < range_.frequency ? shear : 0;
}

// The shear moves each new row along the CFO. A row is then cut at one end of the range, and a cell
// that was at the other end gets more parts, up to that end.
void HypothesisCells::divide(Division division) {
  if (division.parts() == 1) return;
  parents_.clear();
  for (int k = 0; k < count_; ++k) parents_.push_back({frequencies_[k], drifts_[k]});
  frequencies_.clear();
  drifts_.clear();
  const FrequencyAndDrift half_parent = {cell_.frequency / 2, cell_.drift / 2};
  cell_ = {cell_.frequency / division.frequency, cell_.drift / division.drift};
  for (const Pair<float> parent : parents_) {
    for (int row = 0; row < division.drift; ++row) {
      const FrequencyAndDrift offset = midpoint(half_parent, division, 0, row);
      const double start = parent.re + offset.frequency + shear_ * offset.drift;
      int first = 0;
      int last = division.frequency - 1;
      if (shear_ != 0) {
        const auto lowest = static_cast<int>(std::ceil((lowest_ - start) / cell_.frequency));
        const auto highest = static_cast<int>(std::floor((highest_ - start) / cell_.frequency));
        first = parent.re - 2 * half_parent.frequency < lowest_ ? lowest : std::max(first, lowest);
        last = parent.re + 2 * half_parent.frequency > highest_ ? highest : std::min(last, highest);
      }
      for (int column = first; column <= last; ++column) {
        frequencies_.push_back(static_cast<float>(start + column * cell_.frequency));
        drifts_.push_back(static_cast<float>(parent.im + offset.drift));
      }
    }
  }
  pad();
}

void HypothesisCells::prune(double depth, const std::optional<FrequencyAndDrift>& kept) {
  const auto is_next_to = [this](FrequencyAndDrift point, int k) {
    const double drift = drifts_[k] - point.drift;
    if (std::abs(drift) > cell_.drift) return false;
    const double along_ridge = std::clamp(point.frequency + shear_ * drift, lowest_, highest_);
    return std::abs(frequencies_[k] - along_ridge) <= cell_.frequency;
  };
  const double most_cost = *std::min_element(costs_.begin(), costs_.begin() + count_) + depth;
  int next = 0;
  for (int k = 0; k < count_; ++k) {
    if (costs_[k] > most_cost && !(kept && is_next_to(*kept, k))) continue;
    frequencies_[next] = frequencies_[k];
    drifts_[next++] = drifts_[k];
  }
  count_ = next;
}

}  // namespace syncbound::detail
