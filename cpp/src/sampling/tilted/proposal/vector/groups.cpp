// Draws groups of blocks from a Mixture, estimates their delay and gains, and weighs each by the
// link's density over the whole mixture's: the balance heuristic (Veach and Guibas, 1995).
#include "sampling/tilted/observation/vector/group_estimate.hpp"
#include "sampling/tilted/observation/vector/samples.hpp"
#include "sampling/tilted/proposal/kernel.hpp"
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

template <class Group, template <class> class... Each>
struct Sequence : Each<Group>... {
  Sequence(const Group& group, Arena& arena) : Each<Group>(group, arena)... {}
  void draw(Group& group) { (Each<Group>::draw(group), ...); }
  void add_log_density(Group& group) { (Each<Group>::add_log_density(group), ...); }
};

// The proposals. Each draws given what those before it drew, in the lanes whose component asks for
// it. Once the windows are there, each adds its log density ratio to those components.
template <class Group>
using Proposals = Sequence<Group, FrequencyOffset, DelayFraction, GaussianTiming, FalseLockData,
                           GainMixture, PeakShiftTilt, CompetitorTilt, TimingTie>;

template <class Group>
void choose_component(Group& group) {
  Floats uniform = to_uniform(group.lattice.words(choice_component));
  for (int k = 0; k < group.mixture.used_count; ++k) {
    const int index = group.mixture.used[k];
    group.component = uniform >= 0 ? Ints{} + index : group.component;
    uniform -= group.mixture.components[index].weight;
  }
}

// Correlations are estimated at once.
template <class Signal>
void receive(Group<Correlations<Signal>>& group) {
  const GroupModel& model = group.model;
  const Packets<float>& packets = group.draw.packets;
  // `energy` is that of the template that was fitted.
  const auto emit = [&](Floats timing_error, Floats energy, auto estimate_of) {
    for (int block = 0, at = 0; block < model.blocks; ++block, at += model.antennas) {
      const int entry = block * batch_size + group.first_lane;
      combine_antennas(
          group.gains + at, [&](int antenna) { return estimate_of(at + antenna); }, model.antennas,
          model.root_snr, timing_error, packets, entry);
      store(packets.metric + entry,
            energy * norm(model.root_pilots * load<Floats>(packets.estimate + entry)));
    }
  };
  if (model.knowledge != Knowledge::estimated) {
    emit(group.timing_error, all<Floats>(1), [&, noise = 1 / model.root_pilots](int at) {
      return model.root_snr * group.gains[at] + noise * group.noises[at];
    });
    return;
  }
  group.receive(group.generator);
  const auto found = estimate_group(group);
  emit(found.timing_error, found.energy, [&](int at) { return found.peak.of(group.window(at)); });
}

// Samples go to the caller's estimator.
void receive(Group<Samples>& group) {
  WindowOutput output = group.draw.windows;
  const std::ptrdiff_t blocks = std::ptrdiff_t{group.first_lane} * output.packet_blocks;
  output.samples += blocks * group.model.antennas * group.model.samples.window;
  output.gains += blocks * group.model.antennas;
  output.delays += blocks;
  output.frequencies += blocks;
  group.receive(group.generator, output);
}

template <class Group>
void weigh(const Group& group) {
  const Mixture& mixture = group.mixture;
  Floats logs[component_count] = {};
  for (int k = 0; k < mixture.used_count; ++k)
    logs[k] = group.log_ratios[mixture.used[k]] + mixture.log_weights[mixture.used[k]];
  const Floats log_mixture = log_sum(logs, mixture.used_count);
  store(group.draw.log_weight + group.first_lane, -log_mixture);
  for (int k = 0; group.draw.records != nullptr && k < mixture.used_count; ++k)
    group.record(mixture.used[k], exp(logs[k] - log_mixture));
}

// With no scratch memory, it only finds how much it needs.
template <class Windows>
std::size_t draw_with(const GroupModel& model, const Mixture& mixture, RandomLanes& random,
                      void* scratch, const GroupDraw& draw) {
  for (int first = 0; first < batch_size; first += lanes<Floats>) {
    Arena arena(scratch);
    Group<Windows> group(model, mixture, draw, random, first, arena);
    Proposals<Group<Windows>> proposals(group, arena);
    if (scratch == nullptr) return arena.used();
    choose_component(group);
    proposals.draw(group);
    receive(group);
    proposals.add_log_density(group);
    weigh(group);
    group.generator.save(random, first);
  }
  return 0;
}

auto drawer_for(const GroupModel& model) {
  if (model.samples.count > 0) return draw_with<Samples>;
  return model.real_signal ? draw_with<Correlations<Floats>> : draw_with<Correlations<Phasors>>;
}

}  // namespace

std::size_t group_scratch(const GroupModel& model, const Mixture& mixture) {
  RandomLanes unused{};
  return drawer_for(model)(model, mixture, unused, nullptr, {});
}

void draw_groups(const GroupModel& model, const Mixture& mixture, RandomLanes& random,
                 void* scratch, const GroupDraw& draw) {
  [[maybe_unused]] const FlushSubnormals flush;
  drawer_for(model)(model, mixture, random, scratch, draw);
}

}  // namespace syncbound::detail::SYNCBOUND_ISA

namespace syncbound::detail {
const GroupKernels GroupKernels::SYNCBOUND_ISA = {SYNCBOUND_ISA::group_scratch,
                                                  SYNCBOUND_ISA::draw_groups};
}  // namespace syncbound::detail
