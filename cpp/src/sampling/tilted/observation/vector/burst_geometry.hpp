// The templates of any burst, over delay and frequency, as vectors of samples. The lanes share the
// true delay's sample interval. They differ in the fractional delay and in every row's frequency.
//
// The true template is exact. Every other template is interpolated from the templates at the
// neighbouring sample instants, and then divided by its exact norm. An importance weight is correct
// for any unit vector, so the interpolation error adds no bias and only costs a few draws.
//
// Three long functions are never inlined. Their copies would add to the build time, and the
// compiler could fuse different multiplications and additions in each copy, which changes the
// rounding.
#pragma once

#include "sampling/tilted/observation/vector/delay_range.hpp"
#include "simd/vector/sliding_correlation.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

class BurstGeometry : public DelayRange {
 public:
  using Signal = Phasors;

  // A unit template at a different delay and frequency in each lane.
  struct LaneTemplate {
    Ints entry;     // the index of its first neighbour among a window's correlations
    Ints position;  // the sample instant of that neighbour
    Floats frequency;
    Floats weight[max_neighbours + 1];
    int count;  // of the weights that are in use

    [[nodiscard]] Phasors correlation(const Phasors* correlations) const {
      Phasors sum{};
      for (int k = 0; k < count; ++k) sum = sum + weight[k] * gather_rows(correlations, entry + k);
      return sum;
    }

    void assign(Ints lanes, const LaneTemplate& other) {
      entry = lanes ? other.entry : entry;
      position = lanes ? other.position : position;
      frequency = lanes ? other.frequency : frequency;
      count = other.count;
      for (int k = 0; k < count; ++k) weight[k] = lanes ? other.weight[k] : weight[k];
    }
  };

  // A unit template in the same row, and at the same offset from the true delay, in every lane.
  struct OffsetTemplate {
    int entry;
    int position;
    int count;
    const Floats* frequency;
    Floats weight[max_neighbours + 1];

    [[nodiscard]] SYNCBOUND_INLINE Phasors correlation(const Phasors* correlations) const {
      Phasors sum{};
      for (int k = 0; k < count; ++k) sum = add_product(sum, weight[k], correlations[entry + k]);
      return sum;
    }

    [[nodiscard]] LaneTemplate per_lane() const {
      LaneTemplate result = {Ints{} + entry, Ints{} + position, *frequency, {}, count};
      for (int k = 0; k < count; ++k) result.weight[k] = weight[k];
      return result;
    }
  };

  BurstGeometry(const GroupModel& group, Arena& arena)
      : DelayRange(group),
        layout_(group.samples),
        lead_((group.intervals + layout_.neighbours + layout_.taps) / group.upsampling + 2),
        slots_(lead_ + layout_.count / group.upsampling + correlation_unroll + 2),
        rows_(arena.take<Row>(group.frequency.rows)),
        rotated_pilots_(arena.take<Phasors>(group.pilot_count, group.frequency.rows + 1)),
        taps_(arena.take<Floats>(layout_.taps + 1)),
        symbols_(arena.take<Phasors>(slots_)),
        filtered_(arena.take<Phasors>(padded_length(group) + layout_.taps + max_neighbours)),
        combined_(arena.take<Floats>(layout_.taps + max_neighbours)),
        true_samples_(arena.take<Phasors>(padded_length(group))),
        overlaps_(arena.take<Phasors>(group.correlation_count)) {}

  // Returns the length to allocate for a vector of samples.
  static int padded_length(const GroupModel& group) {
    return group.samples.count + correlation_unroll;
  }

  Floats frequency{};  // the true CFO, in cycles per symbol
  // The template at the true delay. It is also at the true CFO, unless the receiver ignores that.
  OffsetTemplate truth{};

  // Adds the next row. It covers the delays up to `reach` samples from the true delay, or every
  // delay if `reach` is negative.
  [[gnu::noinline]] void add_row(Floats row_frequency, int reach) {
    Row& row = rows_[row_count_];
    row.frequency = row_frequency;
    row.reach = reach < 0 ? model.intervals : min(reach, model.frequency.near_reach);
    rotate_pilots(row_frequency, rotated_pilots_ + ++row_count_ * model.pilot_count);
    for (Floats& overlap : row.overlaps) overlap = Floats{};
    const Phasors step = phasor_of_cycles(row_frequency);
    Phasors phase = {all<Floats>(1), Floats{}};
    for (int lag = 0; lag < layout_.lags; ++lag, phase = phase * step) {
      const Floats sum = real(layout_.lag_sums[lag] * phase);
      for (int n = 0; n < max_neighbours; ++n)
        row.overlaps[n] += layout_.pulse_overlaps[lag * max_neighbours + n] * sum;
    }
  }

  [[nodiscard]] Floats row_frequency(int row) const { return rows_[row].frequency; }

  // The true CFO and the rows must be set first.
  void set_delay(int interval, Floats fraction_of_interval) {
    start = interval;
    fraction = fraction_of_interval;
    for (int t = 0; t <= layout_.taps; ++t) {
      const float* terms = layout_.pulse + t * pulse_terms;
      taps_[t] = Floats{};
      for (int k = pulse_terms - 1; k >= 0; --k) taps_[t] = taps_[t] * fraction + terms[k];
    }
    int entry = 1;  // Entry 0 is the correlation with the true template.
    for (Row* row = rows_; row != rows_ + row_count_; ++row) {
      row->first = max(start - row->reach, 0);
      row->count =
          min(start + row->reach, model.intervals - 1) + layout_.neighbours + 1 - row->first;
      row->entry = entry;
      entry += row->count;
    }
    truth = {0, 0, 1, &frequency, {all<Floats>(1)}};
    sample_true_template();
    correlate(true_samples_, overlaps_);
    rotate_pilots(frequency, rotated_pilots_);
    place_pilots(rotated_pilots_);
  }

  // Returns the unit template that is `samples` after the true delay, in the given row.
  [[nodiscard]] OffsetTemplate template_at(float samples, int row_index = 0) const {
    const Row& row = rows_[row_index];
    const auto reach = static_cast<float>(row.reach);
    const Delay delay = delay_at(min(max(samples, -reach), reach));
    const Ints later = delay.fraction >= 1;
    Floats weights[max_neighbours];
    lagrange_weights(later ? delay.fraction - 1 : delay.fraction, weights);
    return unit_template(row, delay.position, later, weights);
  }

  // Returns the derivative of template_at(samples) with respect to the delay, at unit norm.
  [[nodiscard]] OffsetTemplate derivative_at(float samples) const {
    // A central difference over this many samples is enough, as any unit vector is correct.
    constexpr float step = 0.25F;
    const Delay delay = delay_at(samples);
    const Ints later = delay.fraction > 1;
    const Floats x = later ? delay.fraction - 1 : delay.fraction;
    Floats weights[max_neighbours];
    Floats slope[max_neighbours];
    lagrange_weights(x - step, weights);
    lagrange_weights(x + step, slope);
    for (int k = 0; k < layout_.neighbours; ++k) slope[k] -= weights[k];
    lagrange_weights(x, weights);
    const Floats along = blend_product(rows_[0], slope, weights) /
                         at_least(blend_product(rows_[0], weights, weights), min_energy);
    for (int k = 0; k < layout_.neighbours; ++k) slope[k] -= along * weights[k];
    return unit_template(rows_[0], delay.position, later, slope);
  }

  // Returns the inner product of a unit template with the true unit template. This is also the
  // correlation coefficient of the noise at the two.
  template <class Template>
  [[nodiscard]] Phasors overlap(const Template& unit) const {
    return unit.correlation(overlaps_);
  }

  [[nodiscard]] const Phasors* true_samples() const { return true_samples_; }

  // Finds a block's noiseless samples, at unit gain and amplitude. The CFO has already rotated
  // `data`.
  void sample_block(const Phasors* data, Phasors* samples) {
    for (int j = 0; j < model.data_symbols; ++j)
      symbols_[lead_ + layout_.data_positions[j].slot] = data[j];
    shape_symbols(samples);
  }

  // Correlates `samples` with the true template, and with every template of every row.
  [[gnu::noinline]] void correlate(const Phasors* samples, Phasors* correlations) const {
    if (row_count_ == 0) return;
    correlations[0] = inner_product(true_samples_, samples, layout_.count);
    apply_matched_filter(samples);
    const auto offset = [&](int k) { return layout_.pilot_positions[k].slot * model.upsampling; };
    for (int index = 0; index < row_count_; ++index) {
      const Row& row = rows_[index];
      const Phasors* pilots = rotated_pilots_ + (index + 1) * model.pilot_count;
      const auto with_pilots = [&](auto weight) {
        sliding_correlation(filtered_ + row.first, row.count, model.pilot_count, offset, weight,
                            [&](int i, Phasors sum) { correlations[row.entry + i] = sum; });
      };
      if (model.real_pilots && !model.frequency.estimated) {
        with_pilots([&](int k) { return pilots[k].re; });
      } else {
        with_pilots([&](int k) { return conj(pilots[k]); });
      }
    }
  }

  // Finds the samples of a unit template. The pilots are placed as impulses at each lane's own
  // delay, and then filtered. No call of sample_block may follow.
  void sample_template(const LaneTemplate& unit, Phasors* samples) {
    const int taps = layout_.taps + unit.count - 1;
    for (int t = 0; t < taps; ++t) combined_[t] = Floats{};
    for (int t = 0; t < layout_.taps; ++t) {
      for (int k = 0; k < unit.count; ++k)
        combined_[t + k] += layout_.pulse[t * pulse_terms] * unit.weight[k];
    }
    for (int i = 0; i < taps + padded_length(model); ++i) filtered_[i] = Phasors{};
    Phasors* impulses = filtered_ + taps;
    rotate_pilots(unit.frequency, rotated_pilots_);
    for (int k = 0; k < model.pilot_count; ++k) {
      Phasors* first = impulses + layout_.pilot_positions[k].slot * model.upsampling;
      for (int lane = 0; lane < lanes<Floats>; ++lane) {
        first[unit.position[lane]].re[lane] = rotated_pilots_[k].re[lane];
        first[unit.position[lane]].im[lane] = rotated_pilots_[k].im[lane];
      }
    }
    sliding_correlation(
        impulses, layout_.count, taps, [](int t) { return -t; },
        [&](int t) { return combined_[t]; }, [&](int i, Phasors sum) { samples[i] = sum; });
  }

 private:
  struct Row {
    Floats frequency;
    Floats overlaps[max_neighbours];  // of two of its templates, by their distance in samples
    int reach;
    int first;  // the sample instant of its first template
    int count;  // of its templates
    int entry;  // the index of its first template among a window's correlations
  };

  // Returns the real part of the inner product of two weighted sums of a row's neighbouring
  // templates.
  [[nodiscard]] SYNCBOUND_INLINE Floats blend_product(const Row& row, const Floats* a,
                                                      const Floats* b) const {
    Floats sum{};
    for (int n = 0; n < layout_.neighbours; ++n) {
      Floats terms{};
      for (int k = n; k < layout_.neighbours; ++k) terms += a[k] * b[k - n] + b[k] * a[k - n];
      sum += (n > 0 ? 1.0F : 0.5F) * row.overlaps[n] * terms;
    }
    return sum;
  }

  // Normalises a weighted sum of templates. In the `later` lanes, the sum starts one sample later.
  [[nodiscard]] OffsetTemplate unit_template(const Row& row, int position, Ints later,
                                             const Floats* weights) const {
    const Floats scale = inverse_root(at_least(blend_product(row, weights, weights), min_energy));
    OffsetTemplate offset = {
        row.entry + position - row.first, position, layout_.neighbours + 1, &row.frequency, {}};
    for (int k = 0; k < layout_.neighbours; ++k) {
      offset.weight[k] += later ? Floats{} : scale * weights[k];
      offset.weight[k + 1] = later ? scale * weights[k] : Floats{};
    }
    return offset;
  }

  // Finds the interpolation weights of the sample instants on both sides of the fraction `x`.
  SYNCBOUND_INLINE void lagrange_weights(Floats x, Floats* weights) const {
    if (layout_.neighbours == 2) {
      weights[0] = 1 - x;
      weights[1] = x;
      return;
    }
    constexpr float scales[max_neighbours] = {-1 / 120.0F, 1 / 24.0F,  -1 / 12.0F,
                                              1 / 12.0F,   -1 / 24.0F, 1 / 120.0F};
    constexpr int before = max_neighbours / 2 - 1;
    auto rising = all<Floats>(1);
    auto falling = rising;
    for (int k = 0; k < max_neighbours; ++k) {
      weights[k] = scales[k] * rising;
      rising *= x - static_cast<float>(k - before);
    }
    for (int k = max_neighbours - 1; k >= 0; --k) {
      weights[k] *= falling;
      falling *= x - static_cast<float>(k - before);
    }
  }

  // Rotates the pilots by a CFO of `cycles` per symbol, and scales them to a total energy of 1.
  [[gnu::noinline]] void rotate_pilots(Floats cycles, Phasors* rotated) const {
    // The phase is computed afresh after this many products, because their rounding errors add up.
    constexpr int max_recursion = 16;
    const Floats scale = inverse_root(all<Floats>(model.pilot_count));
    const Phasors step = phasor_of_cycles(cycles);
    Phasors phase{};
    for (int k = 0; k < model.pilot_count; ++k) {
      const int index = layout_.pilot_positions[k].index;
      const bool follows =
          k % max_recursion != 0 && layout_.pilot_positions[k - 1].index + 1 == index;
      phase = follows ? phase * step : scale * phasor_of_cycles(cycles * static_cast<float>(index));
      rotated[k] = model.pilots[k] * phase;
    }
  }

  void place_pilots(const Phasors* pilots) {
    for (int slot = 0; slot < slots_; ++slot) symbols_[slot] = Phasors{};
    for (int k = 0; k < model.pilot_count; ++k)
      symbols_[lead_ + layout_.pilot_positions[k].slot] = pilots[k];
  }

  // A CFO that the receiver ignores still rotates the pilots by a common phase. The template gets
  // that phase too, so that noise in phase with a gain is also in phase with the gain's estimate.
  void sample_true_template() {
    const bool ignored = !model.frequency.estimated;
    rotate_pilots(ignored ? Floats{} : frequency, rotated_pilots_);
    const Phasors phase = phasor_of_cycles(frequency * layout_.pilot_centre);
    for (int k = 0; ignored && k < model.pilot_count; ++k)
      rotated_pilots_[k] = rotated_pilots_[k] * phase;
    place_pilots(rotated_pilots_);
    shape_symbols(true_samples_);
    const Floats energy = inner_product(true_samples_, true_samples_, layout_.count).re;
    const Floats scale = inverse_root(energy);
    for (int i = 0; i < layout_.count; ++i) true_samples_[i] = scale * true_samples_[i];
  }

  // Applies the pulse at the true delay to the symbols, as a polyphase filter.
  void shape_symbols(Phasors* samples) const {
    const int period = model.upsampling;
    const int origin = start + layout_.neighbours / 2 - 1;  // where slot 0's pulse begins
    for (int phase = 0; phase < period; ++phase) {
      const int earlier = (origin + phase) / period;
      const int first = origin + phase - earlier * period;
      sliding_correlation(
          symbols_ + (lead_ - earlier), (layout_.count - first + period - 1) / period,
          (layout_.taps - phase) / period + 1, [](int t) { return -t; },
          [&](int t) { return taps_[phase + t * period]; },
          [&](int i, Phasors sum) { samples[first + i * period] = sum; });
    }
  }

  // The filter's output is only computed where a pilot can be.
  void apply_matched_filter(const Phasors* samples) const {
    const int width = model.intervals + layout_.neighbours;
    const auto begin_of = [&](int k) { return layout_.pilot_positions[k].slot * model.upsampling; };
    for (int k = 0; k < model.pilot_count; ++k) {
      const int begin = begin_of(k);
      while (k + 1 < model.pilot_count && begin_of(k + 1) <= begin_of(k) + width) ++k;
      sliding_correlation(
          samples + begin, begin_of(k) + width - begin, layout_.taps, [](int t) { return t; },
          [&](int t) { return all<Floats>(layout_.pulse[t * pulse_terms]); },
          [&](int i, Phasors sum) { filtered_[begin + i] = sum; });
    }
  }

  const SampleModel& layout_;
  int lead_;  // the slots before the first pilot's slot
  int slots_;
  int row_count_ = 0;
  Row* rows_;
  Phasors* rotated_pilots_;  // [1 + row][pilot], where the first set is working memory
  Floats* taps_;             // of the pulse at the true delay
  Phasors* symbols_;         // [slot]
  Phasors* filtered_;        // the matched filter's output, or sample_template's impulses
  Floats* combined_;         // the pulse convolved with a template's weights
  Phasors* true_samples_;
  Phasors* overlaps_;  // the true template's correlations
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
