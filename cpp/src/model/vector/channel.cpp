// The kernels of a channel that changes from symbol to symbol. The lanes hold consecutive symbols.
#include "model/kernel.hpp"
#include "simd/vector/split_rows.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {
namespace {

// Added to a real part, this gives 0 a phase, and changes nothing that matters.
constexpr float tiny_amplitude = 1e-18F;

SYNCBOUND_INLINE Phasors phase_of(Phasors z) {
  z.re += tiny_amplitude;
  return inverse_root(at_least(norm(z), tiny_amplitude * tiny_amplitude / 4)) * z;
}

// Adds one vector of subcarriers in each of `Symbols` OFDM symbols. Beyond the last subcarrier, it
// adds zeros to whatever follows.
template <int Symbols>
SYNCBOUND_INLINE void add_grid_tile(const GridSum& grid, int symbol, int subcarrier,
                                    SplitRows<float> result) {
  Phasors sums[Symbols] = {};
  const Pair<float>* amplitudes = grid.amplitudes + symbol * grid.component_count;
  for (int component = 0; component < grid.component_count; ++component) {
    const Phasors shape = load_at(grid.components, component, subcarrier);
    for (int k = 0; k < Symbols; ++k)
      sums[k] = add_product(sums[k], shape, amplitudes[k * grid.component_count + component]);
  }
  const Phasors phases = load_at(grid.phases, 0, subcarrier);
  for (int k = 0; k < Symbols; ++k) {
    const int index = (symbol + k) * grid.subcarriers + subcarrier;
    store_at(result, 0, index, add_product(load_at(result, 0, index), sums[k], phases));
  }
}

}  // namespace

void rotations(const float* cycles, SplitRows<float> phasors) {
  for (int k = 0; k < phasors.stride; k += lanes<Floats>)
    store_at(phasors, 0, k, phasor_of_cycles(load<Floats>(cycles + k)));
}

void gains(const FadingSum& fading, SplitRows<const float> phasors, SplitRows<float> result) {
  for (int k = 0; k < result.stride; k += lanes<Floats>) {
    Phasors sum = {all<Floats>(fading.mean), {}};
    for (int mode = 0; mode < fading.modes; ++mode)
      sum = sum + load<Floats>(fading.shapes + mode * result.stride + k) * fading.weights[mode];
    store_at(result, 0, k, sum * load_at(phasors, 0, k));
  }
}

void add_grid(const GridSum& grid, SplitRows<float> result) {
  [[maybe_unused]] const FlushSubnormals flush;
  for (int subcarrier = 0; subcarrier < grid.subcarriers; subcarrier += lanes<Floats>) {
    int symbol = 0;
    for (; symbol + 4 <= grid.symbols; symbol += 4)
      add_grid_tile<4>(grid, symbol, subcarrier, result);
    for (; symbol + 2 <= grid.symbols; symbol += 2)
      add_grid_tile<2>(grid, symbol, subcarrier, result);
    if (symbol < grid.symbols) add_grid_tile<1>(grid, symbol, subcarrier, result);
  }
}

void pick_symbols(const SymbolChoice& choice, const float* normals, SplitRows<float> symbols) {
  constexpr float root_half = 0.70710678F;
  const PointList points = choice.points;
  for (int k = 0; k < symbols.stride; k += lanes<Floats>) {
    const auto normal = load<Floats>(normals + k);
    if (points.count == 0) {
      store_at(symbols, 0, k,
               root_half * Phasors{normal, load<Floats>(normals + symbols.stride + k)});
      continue;
    }
    Ints index{};
    for (int point = 0; point + 1 < points.count; ++point)
      index -= normal > choice.thresholds[point];
    store_at(symbols, 0, k, look_up<Phasors>(points.at, points.count, index));
  }
}

void multiply(SplitRows<const float> first, SplitRows<const float> second,
              SplitRows<float> product) {
  for (int k = 0; k < first.stride; k += lanes<Floats>)
    store_at(product, 0, k, load_at(first, 0, k) * load_at(second, 0, k));
}

void receive_symbols(const SymbolReception& reception, SplitRows<float> samples) {
  [[maybe_unused]] const FlushSubnormals flush;
  const NoiseLevel level = reception.level;
  for (int k = 0; k < samples.stride; k += lanes<Floats>) {
    Phasors noise = load_at(reception.normals, 0, k) * phase_of(load_at(reception.own, 0, k));
    if (level.constant > 1 || level.per_power > 0)
      noise = sqrt(level.constant + level.per_power * norm(load_at(reception.gains, 0, k))) * noise;
    Phasors sum = reception.deviation * noise;
    for (int tap = 0; tap < reception.tap_count; ++tap)
      sum = sum + reception.taps[tap] * load_at(reception.carried, 0, k + tap);
    store_at(samples, 0, k, sum);
  }
}

void combine(const Combining& combining, float* magnitudes, SplitRows<float> combined) {
  [[maybe_unused]] const FlushSubnormals flush;
  for (int k = 0; k < combined.stride; k += lanes<Floats>) {
    Floats energy{};
    Phasors sum{};
    for (int antenna = 0; antenna < combining.antennas; ++antenna) {
      const Phasors estimate = load_at(combining.estimates, antenna, k);
      energy = add_norm(energy, estimate);
      sum = add_product(sum, conj(estimate), load_at(combining.values, antenna, k));
    }
    const Floats inverse = inverse_root(at_least(energy, tiny_amplitude * tiny_amplitude));
    store(magnitudes + k, combining.estimate_scale * (energy * inverse));
    store_at(combined, 0, k, (combining.value_scale * inverse) * sum);
  }
}

void combine_noise(const Combining& combining, NoiseLevel level, float* variances) {
  [[maybe_unused]] const FlushSubnormals flush;
  for (int k = 0; k < combining.values.stride; k += lanes<Floats>) {
    auto energy = all<Floats>(tiny_amplitude * tiny_amplitude);
    Floats sum{};
    for (int antenna = 0; antenna < combining.antennas; ++antenna) {
      const Floats weight = norm(load_at(combining.estimates, antenna, k));
      energy += weight;
      sum += weight * norm(load_at(combining.values, antenna, k));
    }
    store(variances + k, level.constant + level.per_power * (sum / energy));
  }
}

}  // namespace syncbound::detail::SYNCBOUND_ISA

namespace syncbound::detail {
const ChannelKernels ChannelKernels::SYNCBOUND_ISA = {
    SYNCBOUND_ISA::rotations,    SYNCBOUND_ISA::gains,        SYNCBOUND_ISA::add_grid,
    SYNCBOUND_ISA::pick_symbols, SYNCBOUND_ISA::multiply,     SYNCBOUND_ISA::receive_symbols,
    SYNCBOUND_ISA::combine,      SYNCBOUND_ISA::combine_noise};
}  // namespace syncbound::detail
