// The Kalman filter over the data of an OFDM block. Each lane holds one hypothesis of CFO and
// timing offset. The samples are rotated back by the hypothesis, so all lanes share the
// coefficients.
#include "receiver/tracker/grid/kernel.hpp"
#include "receiver/tracker/vector/hypotheses.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {
namespace {

// The filters of one vector of hypotheses, in all windows.
class GridPass {
 public:
  GridPass(const GridFilter& filter, const TrackedSamples& samples, Arena& arena)
      : filter_(filter),
        samples_(samples),
        elements_(filter.symbols[filter.symbol_count - 1].end),
        states_(arena.take<Phasors>(filter.rank, samples.windows)),
        amplitudes_(arena.take<Phasors>(filter.components, samples.windows)),
        first_amplitudes_(arena.take<Phasors>(filter.components, samples.windows)) {}

  void load_states(const Pair<float>* states, int count) const {
    const int size = filter_.rank * samples_.windows;
    for (int k = 0; k < size; ++k) {
      states_[k] = Phasors{};
      for (int lane = 0; lane < count; ++lane) set_lane(states_[k], lane, states[lane * size + k]);
    }
  }

  void run(Hypotheses& hypotheses, const EstimateSums& sums) const {
    const Floats delay = hypotheses.drift + filter_.delay_centre;
    Weighing weighing;
    for (int symbol = 0, element = 0; element < sums.end; ++symbol) {
      if (symbol > 0) move_states(symbol - 1);
      start_amplitudes(symbol);
      const Floats cycles = filter_.symbols[symbol].time * hypotheses.frequency;
      for (const int end = min(filter_.symbols[symbol].end, sums.end); element < end; ++element) {
        const auto subcarrier = static_cast<float>(filter_.subcarriers[element]);
        hypotheses.rotation = phasor_of_quadrants(4 * (cycles - subcarrier * delay));
        if (element >= sums.first) {
          weighing.weigh(&hypotheses, 1, element, sums);
          weighing.add_weights(&hypotheses, 1, element, sums);
        }
        for (int window = 0; window < samples_.windows; ++window) {
          const Phasors predicted = step(hypotheses, window, element);
          if (element < sums.first) continue;
          weighing.add_estimates(hypotheses.weighted_rotation * predicted,
                                 sums.estimates[element * samples_.windows + window]);
        }
      }
    }
  }

 private:
  [[nodiscard]] std::ptrdiff_t block_of(int window) const {
    return samples_.shared_updates ? 0 : window / samples_.antennas;
  }

  void start_amplitudes(int symbol) const {
    const float* shapes = filter_.state_shapes + symbol * filter_.rank;
    for (int window = 0; window < samples_.windows; ++window) {
      Phasors* first = first_amplitudes_ + window * filter_.components;
      for (int k = 0; k < filter_.components; ++k) first[k] = Phasors{};
      for (int entry = 0; entry < filter_.rank; ++entry) {
        Phasors& amplitude = first[filter_.state_components[entry]];
        amplitude = amplitude + shapes[entry] * states_[window * filter_.rank + entry];
      }
      for (int k = 0; k < filter_.components; ++k)
        amplitudes_[window * filter_.components + k] = first[k];
    }
  }

  // Returns the prediction of one element's gain, and then learns from its sample.
  SYNCBOUND_INLINE Phasors step(Hypotheses& hypotheses, int window, int element) const {
    const int components = filter_.components;
    const Pair<float>* shape = filter_.shapes + filter_.subcarriers[element] * components;
    Phasors* amplitudes = amplitudes_ + window * components;
    // Two sums hide the latency of a multiply-add.
    Phasors by_real{};
    Phasors by_imaginary{};
    for (int k = 0; k < components; ++k) {
      by_real = by_real + shape[k].re * amplitudes[k];
      by_imaginary = by_imaginary + shape[k].im * amplitudes[k];
    }
    const Phasors predicted = {by_real.re - by_imaginary.im, by_real.im + by_imaginary.re};
    const std::ptrdiff_t row = block_of(window) * elements_ + element;
    const Update update = samples_.updates[row];
    const Phasors innovation =
        hypotheses.innovation(samples_.data[window * elements_ + element], update, predicted);
    hypotheses.cost += update.precision * norm(innovation);
    const Pair<float>* gains = filter_.gains + row * components;
    for (int k = 0; k < components; ++k)
      amplitudes[k] = add_product(amplitudes[k], innovation, gains[k]);
    return predicted;
  }

  void move_states(int symbol) const {
    for (int window = 0, k = 0; window < samples_.windows; ++window) {
      const Pair<float>* regression =
          filter_.regressions +
          (block_of(window) * filter_.symbol_count + symbol) * filter_.components * filter_.rank;
      Phasors* state = states_ + window * filter_.rank;
      for (int component = 0; component < filter_.components; ++component, ++k) {
        const Phasors change = amplitudes_[k] - first_amplitudes_[k];
        for (int entry = 0; entry < filter_.rank; ++entry)
          state[entry] = add_product(state[entry], change, *regression++);
      }
    }
  }

  GridFilter filter_;
  TrackedSamples samples_;
  int elements_;
  Phasors* states_;            // [window][entry]
  Phasors* amplitudes_;        // [window][component]
  Phasors* first_amplitudes_;  // the same, at the start of the symbol
};

}  // namespace

std::size_t grid_scratch(const GridFilter& filter, int windows) {
  Arena arena(nullptr);
  TrackedSamples samples{};
  samples.windows = windows;
  const GridPass pass(filter, samples, arena);
  return arena.used();
}

void track_grid(const GridFilter& filter, const TrackedSamples& samples, const Pair<float>* states,
                const HypothesisList& list, const EstimateSums& sums, void* scratch) {
  [[maybe_unused]] const FlushSubnormals flush;
  Arena arena(scratch);
  const GridPass pass(filter, samples, arena);
  for (int first = 0; first < list.count; first += lanes<Floats>) {
    Hypotheses hypotheses(list, first, load<Floats>(list.costs + first));
    pass.load_states(states + first * samples.windows * filter.rank,
                     min(list.count - first, lanes<Floats>));
    pass.run(hypotheses, sums);
    store(list.costs + first, hypotheses.cost);
  }
}

}  // namespace syncbound::detail::SYNCBOUND_ISA

namespace syncbound::detail {
const GridKernels GridKernels::SYNCBOUND_ISA = {SYNCBOUND_ISA::grid_scratch,
                                                SYNCBOUND_ISA::track_grid};
}  // namespace syncbound::detail
