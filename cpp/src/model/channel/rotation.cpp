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
  constexpr double least_arc = 1e-100;  // for a single place
  const double width = std::max(arc(indices, frequency_error), least_arc) / panels;
  const double per_cycle = 1 / width;
  for (const int place : indices) {
    const double cycles = std::abs(frequency_error) * (place - indices.front());
    const double at = (cycles - static_cast<int>(cycles)) * per_cycle;
    const int panel = std::min(static_cast<int>(at), panels - 1);
    const double distance = at - panel - 0.5;
    double* moments = panels_[panel].moments;
    moments[0] += 1;
    moments[1] += distance;
    moments[2] += distance * distance;
    moments[3] += distance * distance * distance;
  }

  nodes_.clear();
  const auto add = [&](double at, double count) {
    const double cycles =
        frequency_error * indices.front() + std::copysign(width, frequency_error) * at;
    nodes_.push_back({std::polar(1.0, -2 * pi * cycles), count / length(indices)});
  };
  for (int panel = 0; panel < panels; ++panel) {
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
    const double lean = (third / count - mean * (3 * variance + mean * mean)) / (2 * variance);
    const double reach = std::sqrt(lean * lean + variance);
    add(centre + lean - reach, count * (reach + lean) / (2 * reach));
    add(centre + lean + reach, count * (reach - lean) / (2 * reach));
  }
  return nodes_;
}

}  // namespace syncbound::detail
