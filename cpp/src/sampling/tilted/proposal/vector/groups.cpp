// Draws synchronization groups from a Mixture, and estimates their delay and gains. A group's
// importance weight is the link's true density divided by the density of the whole mixture, which
// is the balance heuristic (Veach and Guibas, 1995). draw_with() is the place to start reading.
#include "sampling/tilted/observation/vector/group_estimate.hpp"
#include "sampling/tilted/observation/vector/samples.hpp"
#include "sampling/tilted/proposal/kernel.hpp"
#include "sampling/tilted/proposal/vector/combine.hpp"
#include "sampling/tilted/proposal/vector/competitor_tilt.hpp"
#include "sampling/tilted/proposal/vector/delay_fraction.hpp"
#include "sampling/tilted/proposal/vector/equal_metric_tilt.hpp"
#include "sampling/tilted/proposal/vector/false_lock_data.hpp"
#include "sampling/tilted/proposal/vector/frequency_offset.hpp"
#include "sampling/tilted/proposal/vector/gain_mixture.hpp"
#include "sampling/tilted/proposal/vector/gaussian_timing.hpp"
#include "sampling/tilted/proposal/vector/peak_shift_tilt.hpp"

namespace syncbound::detail::SYNCBOUND_ISA {
namespace {

template <class Group, class... Factor>
struct FactorSequence : Factor... {
  FactorSequence(const Group& group, Arena& arena) : Factor(group, arena)... {}
  void draw(Group& group) { (Factor::draw(group), ...); }
  void add_log_density(Group& group) { (Factor::add_log_density(group), ...); }
};

// The factors of the components' densities, in the order in which they draw. Each factor draws
// given the results of the earlier factors, and only tilts the lanes whose component uses it. Once
// the windows are received, each factor adds its log density ratio to the components that use it.
template <class Group>
using Factors = FactorSequence<Group, FrequencyOffset, DelayFraction, GaussianTiming,
                               FalseLockData<typename Group::Signal>, GainMixture,
                               PeakShiftTilt<Group>, CompetitorTilt<Group>, EqualMetricTilt<Group>>;

void choose_component(MixtureState& state) {
  Floats uniform = to_uniform(state.lattice.words(lattice_component));
  for (int k = 0; k < state.mixture.used_count; ++k) {
    const int index = state.mixture.used[k];
    state.component = uniform >= 0 ? Ints{} + index : state.component;
    uniform -= state.mixture.components[index].weight;
  }
}

// Writes the blocks as the decoder sees them. estimate_of(window) is the estimate of that window's
// gain, with the SNR folded in.
template <class Estimate>
void write_blocks(const GainsAndNoise& channel, const MixtureState& state, Floats timing_error,
                  Floats template_energy, Estimate estimate_of) {
  const GroupModel& model = channel.model;
  const Packets<float>& packets = state.draw.packets;
  for (int block = 0, first = 0; block < model.blocks; ++block, first += model.antennas) {
    const int entry = block * batch_size + state.first_lane;
    combine_antennas(
        channel.gains + first, [&](int antenna) { return estimate_of(first + antenna); },
        model.antennas, model.root_snr, timing_error, packets, entry);
    store(packets.metric + entry,
          template_energy * norm(model.pilot_norm * load<Floats>(packets.estimate + entry)));
  }
}

// Where the windows are correlations, or are not needed, the receiver runs inside the kernel.
template <class Signal>
void receive(Group<Correlations<Signal>>& group) {
  const GroupModel& model = group.model;
  if (model.knowledge != Knowledge::estimated) {
    const float noise_scale = 1 / model.pilot_norm;
    write_blocks(group, group, group.timing_error, all<Floats>(1), [&](int window) {
      return model.root_snr * group.gains[window] + noise_scale * group.noises[window];
    });
    return;
  }
  group.receive(group.generator);
  const auto found = estimate_group(group);
  write_blocks(group, group, found.timing_error, found.template_energy,
               [&](int window) { return found.gain_estimator.correlation(group.window(window)); });
}

// Samples are handed to the caller, which runs a synchronizer on them.
void receive(Group<Samples>& group) {
  WindowOutput output = group.draw.windows;
  const std::ptrdiff_t blocks = std::ptrdiff_t{group.first_lane} * output.blocks_per_packet;
  output.samples += blocks * group.model.antennas * group.model.samples.window_size;
  output.gains += blocks * group.model.antennas;
  output.delays += blocks;
  output.frequencies += blocks;
  group.receive(group.generator, output);
}

// Writes the importance weights, and records each component's responsibility.
void write_weights(const MixtureState& state) {
  const Mixture& mixture = state.mixture;
  Floats logs[component_count] = {};
  for (int k = 0; k < mixture.used_count; ++k)
    logs[k] = state.log_ratios[mixture.used[k]] + mixture.log_weights[mixture.used[k]];
  const Floats log_mixture = log_sum(logs, mixture.used_count);
  store(state.draw.log_weight + state.first_lane, -log_mixture);
  for (int k = 0; state.draw.records != nullptr && k < mixture.used_count; ++k)
    state.record(mixture.used[k], exp(logs[k] - log_mixture));
}

// Draws one batch. If `scratch` is null, it draws nothing and returns the bytes that it needs.
template <class Windows>
std::size_t draw_with(const GroupModel& model, const Mixture& mixture, RandomLanes& random,
                      void* scratch, const GroupDraw& draw) {
  for (int first = 0; first < batch_size; first += lanes<Floats>) {
    Arena arena(scratch);
    Group<Windows> group(model, mixture, draw, random, first, arena);
    Factors<Group<Windows>> factors(group, arena);
    if (scratch == nullptr) return arena.used();
    choose_component(group);
    factors.draw(group);
    receive(group);
    factors.add_log_density(group);
    write_weights(group);
    group.generator.save(random, first);
  }
  return 0;
}

auto draw_function_for(const GroupModel& model) {
  if (model.samples.count > 0) return draw_with<Samples>;
  return model.real_signal ? draw_with<Correlations<Floats>> : draw_with<Correlations<Phasors>>;
}

}  // namespace

std::size_t group_scratch_bytes(const GroupModel& model, const Mixture& mixture) {
  RandomLanes unused{};
  return draw_function_for(model)(model, mixture, unused, nullptr, {});
}

void draw_groups(const GroupModel& model, const Mixture& mixture, RandomLanes& random,
                 void* scratch, const GroupDraw& draw) {
  [[maybe_unused]] const FlushSubnormals flush;
  draw_function_for(model)(model, mixture, random, scratch, draw);
}

}  // namespace syncbound::detail::SYNCBOUND_ISA

namespace syncbound::detail {
const GroupKernels GroupKernels::SYNCBOUND_ISA = {SYNCBOUND_ISA::group_scratch_bytes,
                                                  SYNCBOUND_ISA::draw_groups};
}  // namespace syncbound::detail
