// The templates of any burst, over delay and frequency, as vectors of samples. The lanes share the
// true delay's sample interval, and differ in its fraction and in every row's frequency.
//
// The true template is exact. Any other is interpolated between those at the sample instants, and
// then scaled by its exact norm: an importance weight is right for any unit vector, so the
// interpolation's error only costs a few draws.
#pragma once

#include "sampling/tilted/observation/vector/delay_range.hpp"
#include "simd/vector/slide.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

class BurstGeometry : public DelayRange {
 public:
  using Signal = Phasors;

  // A unit template of each lane's own choice.
  struct Spot {
    Ints entry;     // its first among a window's correlations
    Ints position;  // and in its row
    Floats frequency;
    Floats weight[most_neighbours + 1];
    int count;

    [[nodiscard]] Phasors of(const Phasors* correlations) const {
      Phasors sum{};
      for (int k = 0; k < count; ++k) sum = sum + weight[k] * own_row(correlations, entry + k);
      return sum;
    }

    void take(Ints lanes, const Spot& other) {
      entry = lanes ? other.entry : entry;
      position = lanes ? other.position : position;
      frequency = lanes ? other.frequency : frequency;
      count = other.count;
      for (int k = 0; k < count; ++k) weight[k] = lanes ? other.weight[k] : weight[k];
    }
  };

  // A unit template at a common offset from the true delay, and in one row.
  struct Offset {
    int entry;
    int position;
    int count;
    const Floats* frequency;
    Floats weight[most_neighbours + 1];

    [[nodiscard]] SYNCBOUND_INLINE Phasors of(const Phasors* correlations) const {
      Phasors sum{};
      for (int k = 0; k < count; ++k) sum = add_product(sum, weight[k], correlations[entry + k]);
      return sum;
    }

    [[nodiscard]] Spot spot() const {
      Spot own = {Ints{} + entry, Ints{} + position, *frequency, {}, count};
      for (int k = 0; k < count; ++k) own.weight[k] = weight[k];
      return own;
    }
  };

  BurstGeometry(const GroupModel& group, Arena& arena)
      : DelayRange(group),
        shape_(group.samples),
        lead_((group.intervals + shape_.neighbours + shape_.taps) / group.upsampling + 2),
        slots_(lead_ + shape_.count / group.upsampling + slide_width + 2),
        rows_(arena.take<Row>(group.frequency.rows)),
        turned_(arena.take<Phasors>(group.pilot_count, group.frequency.rows + 1)),
        taps_(arena.take<Floats>(shape_.taps + 1)),
        symbols_(arena.take<Phasors>(slots_)),
        filtered_(arena.take<Phasors>(padded(group) + shape_.taps + most_neighbours)),
        combined_(arena.take<Floats>(shape_.taps + most_neighbours)),
        true_template_(arena.take<Phasors>(padded(group))),
        overlaps_(arena.take<Phasors>(group.positions)) {}

  // The entries that a vector of samples needs.
  static int padded(const GroupModel& group) { return group.samples.count + slide_width; }

  Floats frequency{};  // the true offset
  Offset truth{};      // at the true delay; at that offset too, unless the receiver ignores it

  // Adds the next row. It has delays up to `reach` samples from the true one, or all if negative.
  void add_row(Floats row_frequency, int reach) {
    Row& row = rows_[row_count_];
    row.frequency = row_frequency;
    row.reach = reach < 0 ? model.intervals : min(reach, model.frequency.near_reach);
    turn_pilots(row_frequency, turned_ + ++row_count_ * model.pilot_count);
    for (Floats& overlap : row.overlaps) overlap = Floats{};
    const Phasors step = turn(row_frequency);
    Phasors phase = {all<Floats>(1), Floats{}};
    for (int lag = 0; lag < shape_.lags; ++lag, phase = phase * step) {
      const Floats sum = real(shape_.lag_sums[lag] * phase);
      for (int n = 0; n < most_neighbours; ++n)
        row.overlaps[n] += shape_.pulse_overlaps[lag * most_neighbours + n] * sum;
    }
  }

  [[nodiscard]] Floats row_frequency(int row) const { return rows_[row].frequency; }

  // After the offset and the rows.
  void set_delay(int interval, Floats fraction_of_interval) {
    start = interval;
    fraction = fraction_of_interval;
    for (int t = 0; t <= shape_.taps; ++t) {
      const float* terms = shape_.pulse + t * pulse_terms;
      taps_[t] = Floats{};
      for (int k = pulse_terms - 1; k >= 0; --k) taps_[t] = taps_[t] * fraction + terms[k];
    }
    int entry = 1;  // The first is the true template's.
    for (Row* row = rows_; row != rows_ + row_count_; ++row) {
      row->first = max(start - row->reach, 0);
      row->count =
          min(start + row->reach, model.intervals - 1) + shape_.neighbours + 1 - row->first;
      row->entry = entry;
      entry += row->count;
    }
    truth = {0, 0, 1, &frequency, {all<Floats>(1)}};
    find_true_template();
    correlate(true_template_, overlaps_);
    turn_pilots(frequency, turned_);
    place_pilots(turned_);
  }

  [[nodiscard]] Offset at(float samples, int row_index = 0) const {
    const Row& row = rows_[row_index];
    const auto reach = static_cast<float>(row.reach);
    const Interval near = interval_at(min(max(samples, -reach), reach));
    const Ints later = near.fraction >= 1;
    Floats weights[most_neighbours];
    interpolate(later ? near.fraction - 1 : near.fraction, weights);
    return unit_offset(row, near.position, later, weights);
  }

  // The unit vector along which the first row's unit template at that delay moves.
  [[nodiscard]] Offset slope_at(float samples) const {
    constexpr float step = 0.25F;  // samples; the slope need not be exact either
    const Interval near = interval_at(samples);
    const Ints later = near.fraction > 1;
    const Floats x = later ? near.fraction - 1 : near.fraction;
    Floats weights[most_neighbours];
    Floats slope[most_neighbours];
    interpolate(x - step, weights);
    interpolate(x + step, slope);
    for (int k = 0; k < shape_.neighbours; ++k) slope[k] -= weights[k];
    interpolate(x, weights);
    const Floats along = product(rows_[0], slope, weights) /
                         at_least(product(rows_[0], weights, weights), least_energy);
    for (int k = 0; k < shape_.neighbours; ++k) slope[k] -= along * weights[k];
    return unit_offset(rows_[0], near.position, later, slope);
  }

  // The correlation of the noise at a template with the noise at the true one.
  template <class Place>
  [[nodiscard]] Phasors overlap(const Place& place) const {
    return place.of(overlaps_);
  }

  [[nodiscard]] const Phasors* true_template() const { return true_template_; }

  // A block's noiseless samples, at unit gain and amplitude. `data` are already turned.
  void sample_block(const Phasors* data, Phasors* samples) {
    for (int j = 0; j < model.data_symbols; ++j)
      symbols_[lead_ + shape_.data_symbols[j].slot] = data[j];
    shape_symbols(samples);
  }

  // With every template of the rows, and with the true one.
  void correlate(const Phasors* samples, Phasors* correlations) const {
    if (row_count_ == 0) return;
    correlations[0] = inner_product(true_template_, samples, shape_.count);
    match_filter(samples);
    const auto offset = [&](int k) { return shape_.pilot_symbols[k].slot * model.upsampling; };
    for (int index = 0; index < row_count_; ++index) {
      const Row& row = rows_[index];
      const Phasors* pilots = turned_ + (index + 1) * model.pilot_count;
      const auto with_pilots = [&](auto weight) {
        slide(filtered_ + row.first, row.count, model.pilot_count, offset, weight,
              [&](int i, Phasors sum) { correlations[row.entry + i] = sum; });
      };
      if (model.real_pilots && !model.frequency.estimated) {
        with_pilots([&](int k) { return pilots[k].re; });
      } else {
        with_pilots([&](int k) { return conj(pilots[k]); });
      }
    }
  }

  // The samples of the template at `spot`. The pilots are put at each lane's own delay, as
  // impulses, and then filtered. It ends the use of sample_block.
  void sample_template(const Spot& spot, Phasors* samples) {
    const int taps = shape_.taps + spot.count - 1;
    for (int t = 0; t < taps; ++t) combined_[t] = Floats{};
    for (int t = 0; t < shape_.taps; ++t) {
      for (int k = 0; k < spot.count; ++k)
        combined_[t + k] += shape_.pulse[t * pulse_terms] * spot.weight[k];
    }
    for (int i = 0; i < taps + padded(model); ++i) filtered_[i] = Phasors{};
    Phasors* impulses = filtered_ + taps;
    turn_pilots(spot.frequency, turned_);
    for (int k = 0; k < model.pilot_count; ++k) {
      Phasors* first = impulses + shape_.pilot_symbols[k].slot * model.upsampling;
      for (int lane = 0; lane < lanes<Floats>; ++lane) {
        first[spot.position[lane]].re[lane] = turned_[k].re[lane];
        first[spot.position[lane]].im[lane] = turned_[k].im[lane];
      }
    }
    slide(
        impulses, shape_.count, taps, [](int t) { return -t; }, [&](int t) { return combined_[t]; },
        [&](int i, Phasors sum) { samples[i] = sum; });
  }

 private:
  struct Row {
    Floats frequency;
    Floats overlaps[most_neighbours];  // of its templates, by their distance in samples
    int reach;
    int first;  // position
    int count;
    int entry;
  };

  // The real part of the inner product of two blends of a row's neighbouring templates.
  [[nodiscard]] SYNCBOUND_INLINE Floats product(const Row& row, const Floats* a,
                                                const Floats* b) const {
    Floats sum{};
    for (int n = 0; n < shape_.neighbours; ++n) {
      Floats terms{};
      for (int k = n; k < shape_.neighbours; ++k) terms += a[k] * b[k - n] + b[k] * a[k - n];
      sum += (n > 0 ? 1.0F : 0.5F) * row.overlaps[n] * terms;
    }
    return sum;
  }

  // `later` lanes blend the templates from one position on.
  [[nodiscard]] Offset unit_offset(const Row& row, int position, Ints later,
                                   const Floats* weights) const {
    const Floats scale = inverse_root(at_least(product(row, weights, weights), least_energy));
    Offset offset = {
        row.entry + position - row.first, position, shape_.neighbours + 1, &row.frequency, {}};
    for (int k = 0; k < shape_.neighbours; ++k) {
      offset.weight[k] += later ? Floats{} : scale * weights[k];
      offset.weight[k + 1] = later ? scale * weights[k] : Floats{};
    }
    return offset;
  }

  // Lagrange's weights for the sample instants on either side of a fraction.
  SYNCBOUND_INLINE void interpolate(Floats x, Floats* weights) const {
    if (shape_.neighbours == 2) {
      weights[0] = 1 - x;
      weights[1] = x;
      return;
    }
    constexpr float scales[most_neighbours] = {-1 / 120.0F, 1 / 24.0F,  -1 / 12.0F,
                                               1 / 12.0F,   -1 / 24.0F, 1 / 120.0F};
    constexpr int before = most_neighbours / 2 - 1;
    auto rising = all<Floats>(1);
    auto falling = rising;
    for (int k = 0; k < most_neighbours; ++k) {
      weights[k] = scales[k] * rising;
      rising *= x - static_cast<float>(k - before);
    }
    for (int k = most_neighbours - 1; k >= 0; --k) {
      weights[k] *= falling;
      falling *= x - static_cast<float>(k - before);
    }
  }

  // At a total energy of 1.
  void turn_pilots(Floats cycles, Phasors* turned) const {
    constexpr int longest_run = 16;  // of products, whose rounding errors add up
    const Floats scale = inverse_root(all<Floats>(model.pilot_count));
    const Phasors step = turn(cycles);
    Phasors phase{};
    for (int k = 0; k < model.pilot_count; ++k) {
      const int place = shape_.pilot_symbols[k].place;
      const bool follows = k % longest_run != 0 && shape_.pilot_symbols[k - 1].place + 1 == place;
      phase = follows ? phase * step : scale * turn(cycles * static_cast<float>(place));
      turned[k] = model.pilots[k] * phase;
    }
  }

  void place_pilots(const Phasors* pilots) {
    for (int slot = 0; slot < slots_; ++slot) symbols_[slot] = Phasors{};
    for (int k = 0; k < model.pilot_count; ++k)
      symbols_[lead_ + shape_.pilot_symbols[k].slot] = pilots[k];
  }

  // An ignored offset still turns the pilots as a whole. The template follows that, so that noise
  // along a gain is also along its estimate.
  void find_true_template() {
    const bool ignored = !model.frequency.estimated;
    turn_pilots(ignored ? Floats{} : frequency, turned_);
    const Phasors phase = turn(frequency * shape_.centre);
    for (int k = 0; ignored && k < model.pilot_count; ++k) turned_[k] = turned_[k] * phase;
    place_pilots(turned_);
    shape_symbols(true_template_);
    const Floats energy = inner_product(true_template_, true_template_, shape_.count).re;
    const Floats scale = inverse_root(energy);
    for (int i = 0; i < shape_.count; ++i) true_template_[i] = scale * true_template_[i];
  }

  // Gives each symbol its pulse at the true delay, one phase of the symbol period at a time.
  void shape_symbols(Phasors* samples) const {
    const int period = model.upsampling;
    const int origin = start + shape_.neighbours / 2 - 1;  // where slot 0's pulse begins
    for (int phase = 0; phase < period; ++phase) {
      const int earlier = (origin + phase) / period;
      const int first = origin + phase - earlier * period;
      slide(
          symbols_ + (lead_ - earlier), (shape_.count - first + period - 1) / period,
          (shape_.taps - phase) / period + 1, [](int t) { return -t; },
          [&](int t) { return taps_[phase + t * period]; },
          [&](int i, Phasors sum) { samples[first + i * period] = sum; });
    }
  }

  // Only where a pilot can be.
  void match_filter(const Phasors* samples) const {
    const int width = model.intervals + shape_.neighbours;
    const auto begin_of = [&](int k) { return shape_.pilot_symbols[k].slot * model.upsampling; };
    for (int k = 0; k < model.pilot_count; ++k) {
      const int begin = begin_of(k);
      while (k + 1 < model.pilot_count && begin_of(k + 1) <= begin_of(k) + width) ++k;
      slide(
          samples + begin, begin_of(k) + width - begin, shape_.taps, [](int t) { return t; },
          [&](int t) { return all<Floats>(shape_.pulse[t * pulse_terms]); },
          [&](int i, Phasors sum) { filtered_[begin + i] = sum; });
    }
  }

  const SampleModel& shape_;
  int lead_;  // slots before the first pilot's
  int slots_;
  int row_count_ = 0;
  Row* rows_;
  Phasors* turned_;  // [1 + row][pilot], after a spare set
  Floats* taps_;     // of the pulse at the true delay
  Phasors* symbols_;
  Phasors* filtered_;
  Floats* combined_;
  Phasors* true_template_;
  Phasors* overlaps_;
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
