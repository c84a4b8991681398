// The templates of a rectangular preamble with no frequency offset. One between two sample instants
// is exactly a sum of theirs, so all that is needed of them is how they overlap.
#pragma once

#include "sampling/tilted/observation/vector/delay_range.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// `Value` is Floats if the pilots and the data are real, else Phasors.
template <class Value>
struct PreambleGeometry : DelayRange {
  using Signal = Value;

  // A unit template of each lane's own choice.
  struct Spot {
    Ints position;
    Floats low;
    Floats high;

    template <class Row>
    [[nodiscard]] Row of(const Row* rows) const {
      return low * own_row(rows, position) + high * own_row(rows, position + 1);
    }

    void take(Ints lanes, const Spot& other) {
      position = lanes ? other.position : position;
      low = lanes ? other.low : low;
      high = lanes ? other.high : high;
    }
  };

  // A unit template at a common offset from the true delay.
  struct Offset {
    int position;
    Ints later;  // the lanes in the second interval
    Floats weight[3];

    template <class Row>
    [[nodiscard]] SYNCBOUND_INLINE Row of(const Row* rows) const {
      rows += position;
      return weight[0] * rows[0] + weight[1] * rows[1] + weight[2] * rows[2];
    }

    [[nodiscard]] Spot spot() const {
      return {position - later, later ? weight[1] : weight[0], later ? weight[2] : weight[1]};
    }
  };

  Signal* pilots;  // [positions]: the pilots' noiseless correlations
  Floats inverse_norm{};
  Offset truth{};

  PreambleGeometry(const GroupModel& group, Arena& arena)
      : DelayRange(group), pilots(arena.take<Signal>(group.positions)) {}

  void set_delay(int interval, Floats fraction_of_interval) {
    start = interval;
    fraction = fraction_of_interval;
    inverse_norm = inverse_norm_at(fraction);
    truth = at(0);
    const Pair<float>* table = model.correlations.autocorrelation - start;
    const Floats rest = 1 - fraction;
    for (int p = 0; p < model.positions; ++p) {
      pilots[p] = rest * entry<Signal>(table[p]) + fraction * entry<Signal>(table[p - 1]);
    }
  }

  [[nodiscard]] Floats inverse_norm_at(Floats f) const {
    return inverse_root(1 - (2 - 2 * model.correlations.autocorrelation[1].re) * f * (1 - f));
  }

  [[nodiscard]] SYNCBOUND_INLINE Offset at(float samples, int /*row*/ = 0) const {
    const Interval near = interval_at(samples);
    const Floats z = near.fraction;
    const Ints later = z >= 1;
    const Floats scale = inverse_norm_at(later ? z - 1 : z);
    return {near.position,
            later,
            {scale * at_least(1 - z, 0), scale * (1 - abs(z - 1)), scale * at_least(z - 1, 0)}};
  }

  // The unit vector along which the unit template at that delay moves.
  [[nodiscard]] Offset slope_at(float samples) const {
    const Interval near = interval_at(samples);
    const Ints later = near.fraction > 1;
    const Floats f = later ? near.fraction - 1 : near.fraction;
    const float next = model.correlations.autocorrelation[1].re;
    Floats low = -(f + (1 - f) * next);
    Floats high = (1 - f) + f * next;
    const Floats scale =
        inverse_root(at_least(low * low + high * high + 2 * next * low * high, least_energy));
    low *= scale;
    high *= scale;
    return {near.position,
            later,
            {later ? Floats{} : low, later ? low : high, later ? high : Floats{}}};
  }

  // The correlation of the noise at each position with the noise at `spot`. With rectangular
  // pulses it is linear between whole lags, so one look-up serves a symbol's positions.
  void overlaps_with(const Spot& spot, Signal* overlaps) const {
    const int phases = model.upsampling;
    const auto scale = 1 / static_cast<float>(phases);
    const Ints symbol = to_ints((to_floats(spot.position) + 0.5F) * scale);
    const Floats lead = to_floats(spot.position - symbol * phases) * scale;
    const auto at_lag = [&](int k) {
      return look_up<Signal>(model.correlations.symbol_overlaps,
                             2 * model.correlations.symbol_lags + 1,
                             (model.correlations.symbol_lags + k) - symbol);
    };
    const Floats total = spot.low + spot.high;
    Signal before = at_lag(-1);
    Signal middle = at_lag(0);
    for (int k = 1, p = 0; p < model.positions; ++k) {
      const Signal after = at_lag(k);
      // The two templates of `spot` are a sample apart, so they are on one side of the knot.
      Floats distance = -lead;
      for (const int end = min(p + phases, model.positions); p < end; ++p, distance += scale) {
        const Signal slope = select(distance > 0.5F * scale, after - middle, middle - before);
        overlaps[p] = total * middle + (total * distance - scale * spot.high) * slope;
      }
      before = middle;
      middle = after;
    }
  }

  // The correlation of the noise at a delay with the noise at the true one.
  template <class Place>
  [[nodiscard]] Signal overlap(const Place& place) const {
    return inverse_norm * place.of(pilots);
  }
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
