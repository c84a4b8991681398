#include "receiver/tracker/hypotheses.hpp"

#include <algorithm>

#include "support/numeric.hpp"

namespace syncbound::detail {
namespace {

// A division is never into more parts than this, which keeps it within an int.
constexpr double most_parts = 1e6;

}  // namespace

void HypothesisCells::resize(int count) {
  count_ = count;
  if (length(costs_) >= count + batch_size) return;
  for (std::vector<float>* values : {&frequencies_, &drifts_, &costs_})
    values->resize(count + batch_size);
}

void HypothesisCells::reset(FrequencyAndDrift range) {
  resize(1);
  frequencies_[0] = drifts_[0] = 0;
  cell_ = {2 * range.frequency, 2 * range.drift};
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

// The cells are filled from the last, so that none is overwritten before it has been divided.
void HypothesisCells::divide(Division division) {
  const int parents = count_;
  resize(parents * division.frequency * division.drift);
  cell_ = {cell_.frequency / division.frequency, cell_.drift / division.drift};
  for (int parent = parents - 1, next = count_ - 1; parent >= 0; --parent) {
    const double frequency = frequencies_[parent] - cell_.frequency * (division.frequency - 1) / 2;
    const double drift = drifts_[parent] - cell_.drift * (division.drift - 1) / 2;
    for (int row = 0; row < division.drift; ++row) {
      for (int column = 0; column < division.frequency; ++column, --next) {
        frequencies_[next] = static_cast<float>(frequency + column * cell_.frequency);
        drifts_[next] = static_cast<float>(drift + row * cell_.drift);
      }
    }
  }
}

double HypothesisCells::least_cost() const {
  return *std::min_element(costs_.begin(), costs_.begin() + count_);
}

void HypothesisCells::prune(double most_cost) {
  int kept = 0;
  for (int k = 0; k < count_; ++k) {
    frequencies_[kept] = frequencies_[k];
    drifts_[kept] = drifts_[k];
    kept += costs_[k] > most_cost ? 0 : 1;
  }
  count_ = kept;
}

}  // namespace syncbound::detail
