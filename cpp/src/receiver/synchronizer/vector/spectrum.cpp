// The kernels that fill and read a grid of delays and frequencies. The lanes hold delays.
#include "receiver/synchronizer/spectrum_kernel.hpp"
#include "simd/vector/fft.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {

void write_powers(const FftCorrelator& fft, SplitRows<const float> samples, bool add, void* scratch,
                  const MetricGrid& grid) {
  [[maybe_unused]] const FlushSubnormals flush;
  auto* spectrum = static_cast<Phasors*>(scratch);
  for (int column = 0; column < grid.columns; column += lanes<Floats>) {
    correlate_by_fft(fft, {samples.values + column, samples.stride}, spectrum);
    float* metrics = grid.values + column;
    for (int row = 0; row < grid.rows; ++row, metrics += grid.stride)
      store(metrics, add_norm(add ? load<Floats>(metrics) : Floats{}, spectrum[fft.outputs[row]]));
  }
}

void keep_higher(const float* other, const MetricGrid& grid) {
  for (std::ptrdiff_t k = 0; k < std::ptrdiff_t{grid.rows} * grid.stride; k += lanes<Floats>)
    store(grid.values + k, max(load<Floats>(other + k), load<Floats>(grid.values + k)));
}

void column_maxima(const MetricGrid& grid, float* maxima) {
  for (int column = 0; column < grid.columns; column += lanes<Floats>) {
    Floats highest{};
    const float* metrics = grid.values + column;
    for (int row = 0; row < grid.rows; ++row, metrics += grid.stride)
      highest = max(load<Floats>(metrics), highest);
    store(maxima + column, highest);
  }
}

int rows_above(const MetricGrid& grid, float least, int* rows) {
  int count = 0;
  const float* metrics = grid.values;
  for (int row = 0; row < grid.rows; ++row, metrics += grid.stride) {
    Floats highest{};
    for (int column = 0; column < grid.columns; column += lanes<Floats>)
      highest = max(load<Floats>(metrics + column), highest);
    if (any(highest > least)) rows[count++] = row;
  }
  return count;
}

}  // namespace syncbound::detail::SYNCBOUND_ISA

namespace syncbound::detail {
const SpectrumKernels SpectrumKernels::SYNCBOUND_ISA = {
    SYNCBOUND_ISA::write_powers, SYNCBOUND_ISA::keep_higher, SYNCBOUND_ISA::column_maxima,
    SYNCBOUND_ISA::rows_above};
}  // namespace syncbound::detail
