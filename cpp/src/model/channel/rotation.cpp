#include "model/channel/rotation.hpp"

#include <algorithm>

#include "support/numeric.hpp"

namespace syncbound::detail {

double RotationRule::arc(const std::vector<int>& indices, double frequency_error) {
  return std::min(std::abs(frequency_error) * (indices.back() - indices.front()), 1.0);
}

const std::vector<RotationNode>& RotationRule::nodes(const std::vector<int>& indices,
                                                     double frequency_error, int panels) {
  if (frequency_error == frequency_error_ && panels == length(panels_)) return nodes_;
  frequency_error_ = frequency_error;
  panels_.assign(panels, {});
  constexpr double least_arc = 1e-100;  // A single symbol covers no arc at all.
  const double panel_width = std::max(arc(indices, frequency_error), least_arc) / panels;
  sort_into_panels(indices, panel_width);
  place_nodes(indices, panel_width);
  return nodes_;
}

void RotationRule::sort_into_panels(const std::vector<int>& indices, double panel_width) {
  const int panels = length(panels_);
  const double frequency = std::abs(frequency_error_);
  const double panels_per_cycle = 1 / panel_width;
  for (const int index : indices) {
    const double cycles = frequency * (index - indices.front());
    const double position = (cycles - static_cast<int>(cycles)) * panels_per_cycle;
    const int panel = std::min(static_cast<int>(position), panels - 1);
    const double distance = position - panel - 0.5;
    double* moments = panels_[panel].moments;
    moments[0] += 1;
    moments[1] += distance;
    moments[2] += distance * distance;
    moments[3] += distance * distance * distance;
  }
}

// The two nodes of a panel match the count, mean, variance and third moment of its symbols.
void RotationRule::place_nodes(const std::vector<int>& indices, double panel_width) {
  nodes_.clear();
  const auto add = [&](double position, double count) {
    const double cycles = frequency_error_ * indices.front() +
                          std::copysign(panel_width, frequency_error_) * position;
    nodes_.push_back({std::polar(1.0, -2 * pi * cycles), count / length(indices)});
  };
  for (int panel = 0; panel < length(panels_); ++panel) {
    const auto& [count, first, second, third] = panels_[panel].moments;
    if (count == 0) continue;
    const double mean = first / count;
    const double variance = second / count - mean * mean;
    const double centre = panel + 0.5 + mean;
    constexpr double least_variance = 1e-9;  // Under this, rounding would decide the skew.
    if (variance < least_variance) {
      add(centre, count);
      continue;
    }
    const double skew_shift =
        (third / count - mean * (3 * variance + mean * mean)) / (2 * variance);
    const double half_gap = std::sqrt(skew_shift * skew_shift + variance);
    add(centre + skew_shift - half_gap, count * (half_gap + skew_shift) / (2 * half_gap));
    add(centre + skew_shift + half_gap, count * (half_gap - skew_shift) / (2 * half_gap));
  }
}

}  // namespace syncbound::detail
