// The hypotheses of carrier frequency offset (CFO) and drift that a tracker still considers. They
// are the midpoints of equal cells of the uniform prior, so they have equal prior weights.
#pragma once

#include <vector>

#include "receiver/tracker/kernel.hpp"

namespace syncbound::detail {

// A value for the CFO, in cycles per symbol, and one for the drift, in cycles per symbol squared.
// The same pair holds their inverses where it counts hypotheses per unit.
struct FrequencyAndDrift {
  double frequency = 0;
  double drift = 0;
};

// The parts into which a cell is divided along each axis.
struct Division {
  int frequency;
  int drift;

  [[nodiscard]] double parts() const { return 1.0 * frequency * drift; }
};

// Returns the midpoint of one cell, when the hypotheses within plus and minus `range` are divided.
inline FrequencyAndDrift midpoint(FrequencyAndDrift range, Division cells, int column, int row) {
  return {range.frequency * ((2 * column + 1.0) / cells.frequency - 1),
          range.drift * ((2 * row + 1.0) / cells.drift - 1)};
}

class HypothesisCells {
 public:
  // Starts again with one cell, which covers the CFOs and the drifts within plus and minus `range`.
  void reset(FrequencyAndDrift range);

  [[nodiscard]] int count() const { return count_; }
  [[nodiscard]] FrequencyAndDrift cell() const { return cell_; }
  // Returns the size of the smallest box that holds all the cells.
  [[nodiscard]] FrequencyAndDrift extent() const;

  // Returns the kernels' view of `count` hypotheses. `first` must be a multiple of batch_size.
  HypothesisList list(int first, int count) {
    return {count, &frequencies_[first], &drifts_[first], &costs_[first]};
  }

  // Returns the division that gives at least `density` cells per unit.
  [[nodiscard]] Division division_for(FrequencyAndDrift density) const;
  void divide(Division division);

  // These two need the costs, which a kernel must have written since the last change. The second
  // drops the hypotheses whose cost is above `most_cost`.
  [[nodiscard]] double least_cost() const;
  void prune(double most_cost);

 private:
  void resize(int count);

  int count_ = 0;
  FrequencyAndDrift cell_;
  std::vector<float> frequencies_;
  std::vector<float> drifts_;
  std::vector<float> costs_;
};

}  // namespace syncbound::detail
