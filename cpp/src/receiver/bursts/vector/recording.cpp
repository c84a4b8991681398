// The kernels that search a recording. The lanes hold consecutive samples, taps or delays.
#include "receiver/bursts/kernel.hpp"
#include "simd/vector/fft.hpp"
#include "simd/vector/split_rows.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {
namespace {

constexpr int width = lanes<Floats>;

// The pilots' samples are taken relative to the first of them, so that a strong DC costs no digits.
// This is their mean then, and the inverse of their energy without it.
struct PilotSamples {
  Phasors mean;
  Floats inverse_energy;
};

// What the rounding errors of a DC leave must not pass for a signal, so the energy has a floor.
PilotSamples correlate_and_measure(const ScoreScan& scan, SplitRows<const float> outputs,
                                   Phasors* spectrum) {
  constexpr float least_share_of_dc = 1e-9F;
  constexpr float least_energy = 1e-30F;
  const Phasors origin =
      scan.removes_dc ? load_at(outputs, 0, scan.correlator.offsets[0]) : Phasors{};
  Phasors sum{};
  Phasors squares{};
  correlate_by_fft(scan.correlator, outputs, spectrum, [&](Phasors output) {
    const Phasors sample = output - origin;
    sum = sum + sample;
    squares = {squares.re + sample.re * sample.re, squares.im + sample.im * sample.im};
    return sample;
  });
  const auto pilots = static_cast<float>(scan.pilots);
  const Phasors mean = (scan.removes_dc ? 1 / pilots : 0) * sum;
  const Floats energy = at_least(squares.re + squares.im - pilots * norm(mean), least_energy);
  return {mean, 1 / (energy + least_share_of_dc * pilots * norm(origin))};
}

}  // namespace

SampleSummary summarise(SplitRows<const float> samples, int count) {
  Phasors sum{};
  Phasors largest{};
  for (int i = 0; i < count; i += width) {
    const Ints within = lane_numbers<Floats>() < static_cast<float>(count - i);
    const Phasors sample = select(within, load_at(samples, 0, i), Phasors{});
    sum = sum + sample;
    largest = {max(abs(sample.re), largest.re), max(abs(sample.im), largest.im)};
  }
  const auto larger = [](Floats a, Floats b) { return max(a, b); };
  return {sum_lanes(sum), {fold_lanes(largest.re, larger)[0], fold_lanes(largest.im, larger)[0]}};
}

void normalise(SplitRows<float> samples, int count, Pair<float> mean, float scale) {
  const Phasors offset = {all<Floats>(scale * mean.re), all<Floats>(scale * mean.im)};
  for (int i = 0; i < count; i += width)
    store_at(samples, 0, i, scale * load_at(samples, 0, i) - offset);
}

void shift(SplitRows<const float> from, int count, Pair<double> start, Pair<double> step,
           SplitRows<float> to) {
  // Each sample is the product of a phasor that is the same in every run, and one for its run.
  constexpr int run = 4 * batch_size;
  float phasors[2 * run];
  Pair<double> within = {1, 0};
  for (int k = 0; k < run; ++k, within = within * step) {
    phasors[k] = static_cast<float>(within.re);
    phasors[run + k] = static_cast<float>(within.im);
  }
  for (int first = 0; first < count; first += run, start = start * within) {
    const Pair<float> of_run = {static_cast<float>(start.re), static_cast<float>(start.im)};
    for (int k = 0; k < min(run, count - first); k += width) {
      store_at(
          to, 0, first + k,
          load_at(from, 0, first + k) * of_run * load_at(SplitRows<float>{phasors, run}, 0, k));
    }
  }
}

void filter_polyphase(PolyphaseTaps taps, SplitRows<const float> samples,
                      const FilterOutput* wanted, int count, SplitRows<float> outputs) {
  [[maybe_unused]] const FlushSubnormals flush;
  for (int k = 0; k < count; ++k) {
    Phasors sums{};
    for (int i = 0; i < taps.count; i += width) {
      sums = add_product(sums, load<Floats>(taps.taps + wanted[k].row + i),
                         load_at(samples, 0, wanted[k].start + i));
    }
    const Pair<float> sum = sum_lanes(sums);
    outputs.values[k] = sum.re;
    outputs.values[outputs.stride + k] = sum.im;
  }
}

void correlate_column(const FftCorrelator& fft, SplitRows<const float> samples, void* scratch,
                      Pair<float>* correlations) {
  auto* spectrum = static_cast<Phasors*>(scratch);
  correlate_by_fft(fft, samples, spectrum);
  for (int k = 0; k < fft.frequencies; ++k)
    correlations[k] = {spectrum[fft.outputs[k]].re[0], spectrum[fft.outputs[k]].im[0]};
}

void scan_scores(const ScoreScan& scan, void* scratch, float* scores, float* frequencies) {
  [[maybe_unused]] const FlushSubnormals flush;
  const FftCorrelator& fft = scan.correlator;
  auto* spectrum = static_cast<Phasors*>(scratch);
  auto* sums = reinterpret_cast<Floats*>(spectrum + fft.length);
  for (int column = 0; column < scan.columns; column += width) {
    for (std::ptrdiff_t antenna = 0; antenna < scan.antennas; ++antenna) {
      const SplitRows<const float> outputs = {
          scan.outputs.values + 2 * antenna * scan.outputs.stride + column, scan.outputs.stride};
      const PilotSamples samples = correlate_and_measure(scan, outputs, spectrum);
      for (int k = 0; k < fft.frequencies; ++k) {
        const Floats explained =
            norm(spectrum[fft.outputs[k]] - samples.mean * scan.dc_responses[k]);
        sums[k] = (antenna > 0 ? sums[k] : Floats{}) +
                  explained * samples.inverse_energy * scan.inverse_energies[k];
      }
    }
    Floats best{};
    Floats best_frequency{};
    for (int k = 0; k < fft.frequencies; ++k) {
      best_frequency = sums[k] > best ? all<Floats>(k) : best_frequency;
      best = max(sums[k], best);
    }
    store(scores + column, best / static_cast<float>(scan.antennas));
    store(frequencies + column, best_frequency);
  }
}

}  // namespace syncbound::detail::SYNCBOUND_ISA

namespace syncbound::detail {
const RecordingKernels RecordingKernels::SYNCBOUND_ISA = {
    SYNCBOUND_ISA::summarise,        SYNCBOUND_ISA::normalise,        SYNCBOUND_ISA::shift,
    SYNCBOUND_ISA::filter_polyphase, SYNCBOUND_ISA::correlate_column, SYNCBOUND_ISA::scan_scores};
}  // namespace syncbound::detail
