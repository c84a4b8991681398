// The hypotheses of carrier frequency offset (CFO) and drift that a tracker still considers. They
// are the midpoints of equal cells of the uniform prior, so they have equal prior weights. The
// cells lie in rows of equal drift.
//
// A change of the CFO can make up for much of an error in the drift, so the likely hypotheses lie
// along a slanted ridge. The cells are therefore parallelograms that slant in the same way.
#pragma once

#include <optional>
#include <syncbound/link.hpp>
#include <vector>

#include "receiver/tracker/kernel.hpp"

namespace syncbound::detail {

// A value for the CFO, in cycles per symbol, and one for the drift, in cycles per symbol squared.
// The same pair holds their inverses where it counts hypotheses per unit.
//
// OFDM has no drift. There the second value is the timing offset, from the middle of its range.
struct FrequencyAndDrift {
  double frequency = 0;
  double drift = 0;
};

// A link's hypotheses lie within plus and minus this.
FrequencyAndDrift hypothesis_range(const Link& link);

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
  // The CFOs are centred on `centre`.
  void reset(FrequencyAndDrift range, double centre);

  [[nodiscard]] int count() const { return count_; }
  [[nodiscard]] FrequencyAndDrift cell() const { return cell_; }
  // Returns the size of the smallest box that holds all the cells.
  [[nodiscard]] FrequencyAndDrift extent() const;

  // Returns the kernels' view of `count` hypotheses. `first` must be a multiple of batch_size.
  HypothesisList list(int first, int count) {
    return {count, &frequencies_[first], &drifts_[first], &costs_[first],
            range_.frequency == 0 && range_.drift == 0};
  }

  // Returns the division that gives at least `density` cells per unit.
  [[nodiscard]] Division division_for(FrequencyAndDrift density) const;
  void divide(Division division);

  // Slants the cells by `shear`, which is the change of the CFO per unit of drift. If the range of
  // the CFO is too narrow for that, they become rectangles. Returns the shear that was taken.
  double set_shear(double shear);

  // Drops the hypotheses whose cost exceeds the least by more than `depth`, except for those next
  // to `kept`. A kernel must have written the costs since the last change.
  void prune(double depth, const std::optional<FrequencyAndDrift>& kept);

 private:
  void pad();

  FrequencyAndDrift range_;
  double lowest_ = 0;  // of the CFOs
  double highest_ = 0;
  FrequencyAndDrift cell_;
  double shear_ = 0;
  int count_ = 0;
  std::vector<float> frequencies_;
  std::vector<float> drifts_;
  std::vector<float> costs_;
  std::vector<Pair<float>> parents_;
};

}  // namespace syncbound::detail
