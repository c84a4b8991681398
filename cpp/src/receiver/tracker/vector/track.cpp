// The Kalman filters of a single carrier. Each lane holds one hypothesis of CFO and drift. The
// samples are rotated back by the hypothesis, so all lanes share the filters' real coefficients.
#include "receiver/tracker/vector/hypotheses.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {
namespace {

SYNCBOUND_INLINE Phasors dot(const float* shape, const Phasors* state, int rank) {
  Phasors sum = shape[0] * state[0];
  for (int mode = 1; mode < rank; ++mode) sum = sum + shape[mode] * state[mode];
  return sum;
}

// What one window keeps for one vector of hypotheses, as offsets from its state.
struct WindowLayout {
  WindowLayout(const PilotFilter& pilots, int runs)
      : anchors(pilots.rank),
        innovations(anchors + runs * pilots.rank),
        size(innovations + (runs > 0 ? pilots.pilots : 0)) {}

  int anchors;      // [run][mode]: the pilot filter's state at the pilot after each run
  int innovations;  // [pilot]
  int size;
};

// Runs the pilot filter in every window. With runs of data, it keeps what their filter needs.
void filter_pilots(const PilotFilter& filter, const DataRun* runs, int run_count,
                   const TrackedSamples& samples, Hypotheses& hypotheses, Phasors* memory) {
  const int rank = filter.rank;
  const WindowLayout layout(filter, run_count);
  for (std::ptrdiff_t window = 0; window < samples.windows; ++window) {
    for (int mode = 0; mode < rank; ++mode) memory[window * layout.size + mode] = Phasors{};
  }
  int run = run_count - 1;
  if (run >= 0 && runs[run].end_pilot == filter.pilots) --run;
  for (int pilot = filter.pilots - 1; pilot >= 0; --pilot) {
    hypotheses.rotate_to(filter.indices[pilot]);
    const float* shape = filter.shapes + pilot * rank;
    const float* gain = filter.gains + pilot * rank;
    const Update update = filter.updates[pilot];
    const float decay = filter.decays[pilot];
    const bool follows_run = run >= 0 && runs[run].end_pilot == pilot;
    Floats squares{};
    Phasors* state = memory;
    for (int window = 0; window < samples.windows; ++window, state += layout.size) {
      const Phasors innovation = hypotheses.innovation(
          samples.pilots[window * filter.pilots + pilot], update, dot(shape, state, rank));
      squares = add_norm(squares, innovation);
      for (int mode = 0; mode < rank; ++mode)
        state[mode] = decay * state[mode] + gain[mode] * innovation;
      if (run_count > 0) state[layout.innovations + pilot] = innovation;
      for (int mode = 0; follows_run && mode < rank; ++mode)
        state[layout.anchors + run * rank + mode] = state[mode];
    }
    hypotheses.cost += update.precision * squares;
    if (follows_run) --run;
  }
}

// Runs the data filter for several vectors of hypotheses in step, since their weights depend on
// each other.
class DataPass {
 public:
  DataPass(const PilotFilter& pilots, const DataFilter& filter, const TrackedSamples& samples,
           int vectors, Arena& arena)
      : pilots_(pilots),
        filter_(filter),
        samples_(samples),
        layout_(pilots, filter.run_count),
        vectors_(vectors),
        hypotheses_(arena.take<Hypotheses>(vectors)),
        memory_(arena.take<Phasors>(layout_.size, vectors * samples.windows)),
        previous_(arena.take<Phasors>(pilots.rank)) {}

  void run(const HypothesisList& list, const EstimateSums& sums) {
    for (int vector = 0; vector < vectors_; ++vector) {
      hypotheses_[vector] = Hypotheses(list, vector * lanes<Floats>);
      filter_pilots(pilots_, filter_.runs, filter_.run_count, samples_, hypotheses_[vector],
                    state_of(vector, 0));
    }
    certain_ = list.certain;
    if (certain_)
      hypotheses_->rotation = hypotheses_->weighted_rotation = Phasors{all<Floats>(1), Floats{}};
    const auto with_rank = [&](auto learns, auto wanders) {
      pilots_.rank == 1 ? filter_data<learns, wanders, 1>(sums)
                        : filter_data<learns, wanders, 0>(sums);
    };
    const auto with_runs = [&](auto learns) {
      filter_.run_count > 0 ? with_rank(learns, std::true_type())
                            : with_rank(learns, std::false_type());
    };
    samples_.data != nullptr ? with_runs(std::true_type()) : with_runs(std::false_type());
    for (int vector = 0; vector < vectors_; ++vector)
      store(list.costs + vector * lanes<Floats>, hypotheses_[vector].cost);
  }

 private:
  [[nodiscard]] Phasors* state_of(std::ptrdiff_t vector, int window) const {
    return memory_ + (vector * samples_.windows + window) * layout_.size;
  }

  // `Learns` says that the data update the states, and `Wanders` that phase noise moves the states.
  // `Rank` is the belief's rank, or 0 for any.
  template <bool Learns, bool Wanders, int Rank>
  void filter_data(const EstimateSums& sums) const {
    // Local copies stay in registers, where a store through a pointer cannot change them.
    DataPass pass = *this;
    const EstimateSums local_sums = sums;
    for (int symbol = 0, run = -1; symbol < local_sums.end; ++symbol) {
      if (Wanders && (run < 0 || symbol == pass.filter_.runs[run].end)) enter(++run);
      for (int vector = 0; !pass.certain_ && vector < pass.vectors_; ++vector)
        pass.hypotheses_[vector].rotate_to(pass.filter_.indices[symbol]);
      if (pass.certain_) {
        local_sums.weights[symbol] = 1;
      } else if (symbol >= local_sums.first) {
        if (Learns || symbol == local_sums.first)
          pass.weighing_.weigh(pass.hypotheses_, pass.vectors_, symbol, local_sums);
        pass.weighing_.add_weights(pass.hypotheses_, pass.vectors_, symbol, local_sums);
      }
      pass.step<Learns, Wanders, Rank>(symbol, run, local_sums);
    }
  }

  // Takes the states across the pilots before a run, and into that run's basis.
  void enter(int run) const {
    const int rank = pilots_.rank;
    const float* transfer = filter_.transfers + run * rank * rank;
    Phasors* state = memory_;
    for (int k = 0; k < vectors_ * samples_.windows; ++k, state += layout_.size) {
      for (int mode = 0; mode < rank; ++mode) previous_[mode] = state[mode];
      for (int mode = 0; mode < rank; ++mode) {
        Phasors sum = run > 0 ? dot(transfer + mode * rank, previous_, rank) : Phasors{};
        for (int pilot = filter_.runs[run].first_pilot; pilot < filter_.runs[run].end_pilot;
             ++pilot)
          sum =
              sum + filter_.pilot_inputs[pilot * rank + mode] * state[layout_.innovations + pilot];
        state[mode] = sum;
      }
    }
  }

  // Predicts one symbol's gain in every window, and then takes the states to the next symbol.
  template <bool Learns, bool Wanders, int Rank>
  SYNCBOUND_INLINE void step(int symbol, int run, const EstimateSums& sums) {
    const int rank = Rank > 0 ? Rank : pilots_.rank;
    const float* shape = filter_.shapes + symbol * rank;
    const bool anchored = Wanders && filter_.runs[run].end_pilot < pilots_.pilots;
    for (int window = 0, antenna = 0, row = symbol; window < samples_.windows; ++window) {
      Phasors sum{};
      for (int vector = 0; vector < vectors_; ++vector) {
        Hypotheses& hypotheses = hypotheses_[vector];
        Phasors* state = state_of(vector, window);
        Phasors predicted = dot(shape, state, rank);
        if (anchored) {
          predicted = predicted + dot(filter_.anchor_shapes + symbol * rank,
                                      state + layout_.anchors + run * rank, rank);
        }
        sum = add_product(sum, hypotheses.weighted_rotation, predicted);
        Phasors innovation{};
        if constexpr (Learns) {
          const Update update = samples_.updates[row];
          innovation = hypotheses.innovation(samples_.data[window * filter_.symbols + symbol],
                                             update, predicted);
          hypotheses.cost += update.precision * norm(innovation);
        }
        for (int mode = 0; (Learns || Wanders) && mode < rank; ++mode) {
          Phasors next = state[mode];
          if constexpr (Learns) next = next + filter_.gains[row * rank + mode] * innovation;
          state[mode] = Wanders ? filter_.transitions[symbol * rank + mode] * next : next;
        }
      }
      Pair<float>& estimate = sums.estimates[symbol * samples_.windows + window];
      if (certain_) {
        estimate = {sum.re[0], sum.im[0]};
      } else if (symbol >= sums.first) {
        weighing_.add_estimates(sum, estimate);
      }
      if (++antenna < samples_.antennas) continue;
      antenna = 0;
      row += samples_.shared_updates ? 0 : filter_.symbols;
    }
  }

  PilotFilter pilots_;
  DataFilter filter_;
  TrackedSamples samples_;
  WindowLayout layout_;
  int vectors_;
  Hypotheses* hypotheses_;
  Phasors* memory_;  // [vector][window], as in WindowLayout
  Phasors* previous_;

  bool certain_ = false;
  Weighing weighing_;
};

}  // namespace

std::size_t tracker_scratch(const PilotFilter& pilots, const DataFilter& filter, int windows) {
  Arena arena(nullptr);
  TrackedSamples samples{};
  samples.windows = windows;
  const DataPass pass(pilots, filter, samples, batch_size / lanes<Floats>, arena);
  return arena.used();
}

void pilot_costs(const PilotFilter& filter, const TrackedSamples& samples,
                 const HypothesisList& list, void* scratch) {
  [[maybe_unused]] const FlushSubnormals flush;
  for (int first = 0; first < list.count; first += lanes<Floats>) {
    Hypotheses hypotheses(list, first);
    filter_pilots(filter, nullptr, 0, samples, hypotheses, static_cast<Phasors*>(scratch));
    store(list.costs + first, hypotheses.cost);
  }
}

void track(const PilotFilter& pilots, const DataFilter& filter, const TrackedSamples& samples,
           const HypothesisList& list, const EstimateSums& sums, void* scratch) {
  [[maybe_unused]] const FlushSubnormals flush;
  Arena arena(scratch);
  DataPass(pilots, filter, samples, (list.count + lanes<Floats> - 1) / lanes<Floats>, arena)
      .run(list, sums);
}

}  // namespace syncbound::detail::SYNCBOUND_ISA

namespace syncbound::detail {
const TrackerKernels TrackerKernels::SYNCBOUND_ISA = {
    SYNCBOUND_ISA::tracker_scratch, SYNCBOUND_ISA::pilot_costs, SYNCBOUND_ISA::track};
}  // namespace syncbound::detail
