// The templates of a preamble of rectangular pulses, with no CFO. A template between two sample
// instants is exactly a weighted sum of the templates at those instants. So no samples are needed,
// only the inner products of templates, which are called overlaps.
#pragma once

#include "sampling/tilted/observation/vector/delay_range.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

// `Value` is Floats if the pilots and the data are real, and Phasors otherwise.
template <class Value>
struct PreambleGeometry : DelayRange {
  using Signal = Value;

  // A unit template at a different delay in each lane.
  struct LaneTemplate {
    Ints position;  // the sample instant at or before the delay
    Floats low;     // the weight of the template at `position`
    Floats high;    // the weight of the template one sample later

    template <class Correlation>
    [[nodiscard]] Correlation correlation(const Correlation* correlations) const {
      return low * gather_rows(correlations, position) +
             high * gather_rows(correlations, position + 1);
    }

    void assign(Ints lanes, const LaneTemplate& other) {
      position = lanes ? other.position : position;
      low = lanes ? other.low : low;
      high = lanes ? other.high : high;
    }
  };

  // A unit template at the same offset from the true delay in every lane.
  struct OffsetTemplate {
    int position;      // the first of three sample instants
    Ints later;        // the lanes whose delay lies between the last two of them
    Floats weight[3];  // of the templates at those instants

    template <class Correlation>
    [[nodiscard]] SYNCBOUND_INLINE Correlation correlation(const Correlation* correlations) const {
      const Correlation* first = correlations + position;
      return weight[0] * first[0] + weight[1] * first[1] + weight[2] * first[2];
    }

    // A mask is -1 in the lanes where it is true.
    [[nodiscard]] LaneTemplate per_lane() const {
      return {position - later, later ? weight[1] : weight[0], later ? weight[2] : weight[1]};
    }
  };

  Signal* pilots;         // [correlation_count]: the noiseless correlations of the pilots alone
  Floats inverse_norm{};  // of the template at the true delay
  OffsetTemplate truth{};

  PreambleGeometry(const GroupModel& group, Arena& arena)
      : DelayRange(group), pilots(arena.take<Signal>(group.correlation_count)) {}

  void set_delay(int interval, Floats fraction_of_interval) {
    start = interval;
    fraction = fraction_of_interval;
    inverse_norm = inverse_norm_at(fraction);
    truth = template_at(0);
    const Pair<float>* table = model.correlations.autocorrelation - start;
    const Floats rest = 1 - fraction;
    for (int p = 0; p < model.correlation_count; ++p)
      pilots[p] = rest * entry<Signal>(table[p]) + fraction * entry<Signal>(table[p - 1]);
  }

  // Returns 1 / the norm of the template at the fraction `f` of a sample interval.
  [[nodiscard]] Floats inverse_norm_at(Floats f) const {
    return inverse_root(1 - (2 - 2 * model.correlations.autocorrelation[1].re) * f * (1 - f));
  }

  // Returns the unit template that is `samples` after the true delay. There is only one frequency.
  [[nodiscard]] SYNCBOUND_INLINE OffsetTemplate template_at(float samples, int /*row*/ = 0) const {
    const Delay delay = delay_at(samples);
    const Floats z = delay.fraction;
    const Ints later = z >= 1;
    const Floats scale = inverse_norm_at(later ? z - 1 : z);
    return {delay.position,
            later,
            {scale * at_least(1 - z, 0), scale * (1 - abs(z - 1)), scale * at_least(z - 1, 0)}};
  }

  // Returns the derivative of template_at(samples) with respect to the delay, at unit norm.
  [[nodiscard]] OffsetTemplate derivative_at(float samples) const {
    const Delay delay = delay_at(samples);
    const Ints later = delay.fraction > 1;
    const Floats f = later ? delay.fraction - 1 : delay.fraction;
    const float next = model.correlations.autocorrelation[1].re;
    Floats low = -(f + (1 - f) * next);
    Floats high = (1 - f) + f * next;
    const Floats scale =
        inverse_root(at_least(low * low + high * high + 2 * next * low * high, min_energy));
    low *= scale;
    high *= scale;
    return {delay.position,
            later,
            {later ? Floats{} : low, later ? low : high, later ? high : Floats{}}};
  }

  // Finds the overlap of `unit` with the template at each sample instant. An overlap is linear
  // between whole symbols, so one table look-up serves all the samples of a symbol.
  void overlaps_with(const LaneTemplate& unit, Signal* overlaps) const {
    const int phases = model.upsampling;
    const auto scale = 1 / static_cast<float>(phases);
    const Ints symbol = to_ints((to_floats(unit.position) + 0.5F) * scale);
    const Floats lead = to_floats(unit.position - symbol * phases) * scale;
    const auto at_lag = [&](int k) {
      return look_up<Signal>(model.correlations.symbol_autocorrelation,
                             2 * model.correlations.max_symbol_lag + 1,
                             (model.correlations.max_symbol_lag + k) - symbol);
    };
    const Floats total = unit.low + unit.high;
    Signal before = at_lag(-1);
    Signal middle = at_lag(0);
    for (int k = 1, p = 0; p < model.correlation_count; ++k) {
      const Signal after = at_lag(k);
      // The two templates that make up `unit` are one sample apart, so they lie on the same linear
      // piece.
      Floats distance = -lead;
      for (const int end = min(p + phases, model.correlation_count); p < end;
           ++p, distance += scale) {
        const Signal slope = select(distance > 0.5F * scale, after - middle, middle - before);
        overlaps[p] = total * middle + (total * distance - scale * unit.high) * slope;
      }
      before = middle;
      middle = after;
    }
  }

  // Returns the overlap of a unit template with the true unit template. This is also the
  // correlation coefficient of the noise at the two.
  template <class Template>
  [[nodiscard]] Signal overlap(const Template& unit) const {
    return inverse_norm * unit.correlation(pilots);
  }
};

}  // namespace syncbound::detail::SYNCBOUND_ISA
