// Evaluates the metric of a tracker's synchronizer. The lanes hold delays, and a few hypotheses of
// CFO and drift are filtered together, to hide the latency of the recursion.
#include "receiver/synchronizer/kernel.hpp"
#include "simd/vector/split_rows.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {
namespace {

constexpr int hypotheses_together = 4;

class Scanner {
 public:
  Scanner(const MetricScan& scan, Arena& arena)
      : scan_(scan),
        taps_{arena.take<float>(2 * scan.matches.stride, hypotheses_together), scan.matches.stride},
        energies_(arena.take<float>(scan.outputs.stride)),
        states_(arena.take<Phasors>(scan.filter.rank, hypotheses_together)) {}

  void run(const Pair<float>* hypotheses, int count, float* metrics) {
    if (!scan_.coherent) sum_energies();
    const std::ptrdiff_t stride = scan_.outputs.stride;
    int done = 0;
    for (; done + hypotheses_together <= count; done += hypotheses_together)
      run_together<hypotheses_together>(hypotheses + done, metrics + done * stride);
    if (count - done == 3) run_together<3>(hypotheses + done, metrics + done * stride);
    for (; count - done != 3 && done < count; ++done)
      run_together<1>(hypotheses + done, metrics + done * stride);
  }

 private:
  void sum_energies() {
    const PilotFilter& filter = scan_.filter;
    for (int column = 0; column < scan_.columns; column += lanes<Floats>) {
      Floats sum{};
      for (int window = 0, row = 0; window < scan_.windows; ++window) {
        for (int pilot = 0; pilot < filter.pilots; ++pilot, ++row)
          sum += filter.updates[pilot].precision > 0 ? norm(load_at(scan_.outputs, row, column))
                                                     : Floats{};
      }
      store(energies_ + column, sum);
    }
  }

  // The taps are the matches, rotated back by the hypothesis.
  void fill_taps(int row, Pair<float> hypothesis) {
    for (int k = 0; k < scan_.filter.pilots; k += lanes<Floats>) {
      const auto time = load<Floats>(scan_.times + k);
      const Phasors rotation =
          phasor_of_cycles(time * (hypothesis.re + time * (hypothesis.im / 2)));
      store_at(taps_, row, k, conj(rotation) * load_at(scan_.matches, 0, k));
    }
  }

  [[nodiscard]] SYNCBOUND_INLINE Pair<float> tap(int row, int pilot) const {
    const float* re = taps_.values + 2 * row * taps_.stride + pilot;
    return {re[0], re[taps_.stride]};
  }

  template <int Count>
  SYNCBOUND_INLINE void add_correlations(int first_row, int column, Floats (&sums)[Count]) const {
    Phasors correlations[Count] = {};
    for (int pilot = 0; pilot < scan_.filter.pilots; ++pilot) {
      const Phasors output = load_at(scan_.outputs, first_row + pilot, column);
#pragma GCC unroll 4
      for (int k = 0; k < Count; ++k) {
        const Pair<float> by = tap(k, pilot);
        correlations[k] = {(correlations[k].re + by.re * output.re) - by.im * output.im,
                           (correlations[k].im + by.re * output.im) + by.im * output.re};
      }
    }
    for (int k = 0; k < Count; ++k) sums[k] = add_norm(sums[k], correlations[k]);
  }

  // A state of one mode stays in registers. `Rank` is 1 for that, and otherwise 0.
  template <int Rank, int Count>
  SYNCBOUND_INLINE void subtract_costs(int first_row, int column, Floats (&sums)[Count]) const {
    const PilotFilter& filter = scan_.filter;
    const int rank = Rank > 0 ? Rank : filter.rank;
    Phasors local[Count];
    Phasors* states = Rank > 0 ? local : states_;
    for (int k = 0; k < rank * Count; ++k) states[k] = Phasors{};
    for (int pilot = filter.pilots - 1; pilot >= 0; --pilot) {
      const Phasors output = load_at(scan_.outputs, first_row + pilot, column);
      const Update update = filter.updates[pilot];
      Phasors innovations[Count];
#pragma GCC unroll 4
      for (int k = 0; k < Count; ++k) innovations[k] = output * tap(k, pilot);
      for (int mode = 0; mode < rank; ++mode) {
        const float shape = update.power * filter.shapes[pilot * rank + mode];
#pragma GCC unroll 4
        for (int k = 0; k < Count; ++k)
          innovations[k] = innovations[k] - shape * states[mode * Count + k];
      }
      for (int mode = 0; mode < rank; ++mode) {
        const float gain = filter.gains[pilot * rank + mode];
        const float decay = filter.decays[pilot];
#pragma GCC unroll 4
        for (int k = 0; k < Count; ++k)
          states[mode * Count + k] = decay * states[mode * Count + k] + gain * innovations[k];
      }
#pragma GCC unroll 4
      for (int k = 0; k < Count; ++k) sums[k] -= update.precision * norm(innovations[k]);
    }
  }

  template <int Count>
  void run_together(const Pair<float>* hypotheses, float* metrics) {
    for (int k = 0; k < Count; ++k) fill_taps(k, hypotheses[k]);
    for (int column = 0; column < scan_.columns; column += lanes<Floats>) {
      Floats sums[Count];
      for (Floats& sum : sums) sum = scan_.coherent ? Floats{} : load<Floats>(energies_ + column);
      for (int window = 0; window < scan_.windows; ++window) {
        const int first_row = window * scan_.filter.pilots;
        if (scan_.coherent) {
          add_correlations(first_row, column, sums);
        } else if (scan_.filter.rank == 1) {
          subtract_costs<1>(first_row, column, sums);
        } else {
          subtract_costs<0>(first_row, column, sums);
        }
      }
      for (int k = 0; k < Count; ++k)
        store(metrics + k * scan_.outputs.stride + column, scan_.factor * at_least(sums[k], 0));
    }
  }

  const MetricScan& scan_;
  SplitRows<float> taps_;  // [hypothesis]
  float* energies_;        // [column]
  Phasors* states_;        // [mode][hypothesis]
};

}  // namespace

std::size_t metric_scratch(const MetricScan& scan) {
  Arena arena(nullptr);
  const Scanner scanner(scan, arena);
  return arena.used();
}

void scan_metric(const MetricScan& scan, const Pair<float>* hypotheses, int count, void* scratch,
                 float* metrics) {
  [[maybe_unused]] const FlushSubnormals flush;
  Arena arena(scratch);
  Scanner(scan, arena).run(hypotheses, count, metrics);
}

}  // namespace syncbound::detail::SYNCBOUND_ISA

namespace syncbound::detail {
const MetricKernels MetricKernels::SYNCBOUND_ISA = {SYNCBOUND_ISA::metric_scratch,
                                                    SYNCBOUND_ISA::scan_metric};
}  // namespace syncbound::detail
