// The Cramér-Rao bounds and the Fisher matrix for given channels.
//
// The matrix is diagonal, except for the rows and columns of the delays and the carrier frequency
// offsets (CFOs). Its inverse therefore has a closed form, which also shows exactly when a bound is
// infinite.
#include <algorithm>
#include <syncbound/cramer_rao.hpp>

#include "model/link.hpp"
#include "model/link_checks.hpp"
#include "receiver/fisher_information.hpp"
#include "support/batches.hpp"
#include "support/check.hpp"

namespace syncbound {
namespace {

using namespace detail;

// Returns the delay's fraction of a sample. Rounding must not move a delay that is meant to lie on
// a sample instant into the interval before.
double sample_fraction(double delay, int upsampling) {
  const double samples = delay * upsampling;
  return std::max(0.0, samples - std::floor(samples + 1e-12 * (1 + std::abs(samples))));
}

// Fills in one packet's part of a CramerRao. Each synchronization group is independent of the
// others.
class PacketCramerRao {
 public:
  PacketCramerRao(View<const Complex> pilots, const Receiver& receiver)
      : receiver_(receiver),
        curve_(pilots, receiver, 0),
        pilot_energy_(total_energy(pilots)),
        gains_(receiver.blocks * receiver.antennas),
        group_blocks_(blocks_per_group(receiver)),
        group_windows_(windows_per_group(receiver)),
        groups_(groups_per_packet(receiver)),
        frequency_unknown_(receiver.max_frequency_offset > 0) {}

  [[nodiscard]] int parameters() const {
    return 2 * gains_ + (frequency_unknown_ ? 2 : 1) * groups_;
  }

  // `gain` and `delay` are those of the packet.
  void fill(const Complex* gain, const double* delay, std::size_t packet, CramerRao& result) const {
    for (int index = 0; index < groups_; ++index) {
      const double fraction = sample_fraction(delay[index * group_blocks_], receiver_.upsampling);
      const FisherInformation information = curve_.at(fraction);
      const Complex* group_gain = gain + index * group_windows_;
      double power = 0;
      for (int k = 0; k < group_windows_; ++k) power += real_dot(group_gain[k], group_gain[k]);
      const Group group = {index, group_gain, information, power};
      fill_fisher(group, &result.fisher[packet * parameters() * parameters()]);
      fill_bounds(group, packet, result);
    }
  }

 private:
  struct Group {
    int index;
    const Complex* gain;  // of each of its windows
    const FisherInformation& information;
    double power;  // the sum of the gains' squared magnitudes
  };

  void fill_fisher(const Group& group, double* matrix) const {
    const auto set = [matrix, size = std::ptrdiff_t{parameters()}](int row, int column,
                                                                   double value) {
      matrix[row * size + column] = matrix[column * size + row] = value;
    };
    const FisherInformation unit = group.information.at_symbol_0();
    const double scale = 2 * pilot_energy_;
    const int delay_row = 2 * gains_ + group.index;
    const int frequency_row = delay_row + groups_;
    for (int k = 0; k < group_windows_; ++k) {
      const int real_row = group.index * group_windows_ + k;
      const int imag_row = gains_ + real_row;
      const auto couple = [&](int row, Complex product) {
        const Complex entry = times(group.gain[k], scale * product);
        set(real_row, row, entry.real());
        set(imag_row, row, entry.imag());
      };
      set(real_row, real_row, scale * unit.energy);
      set(imag_row, imag_row, scale * unit.energy);
      couple(delay_row, unit.with_delay);
      if (frequency_unknown_) couple(frequency_row, unit.with_frequency);
    }
    set(delay_row, delay_row, scale * group.power * unit.delay_delay);
    if (!frequency_unknown_) return;
    set(delay_row, frequency_row, scale * group.power * unit.delay_frequency);
    set(frequency_row, frequency_row, scale * group.power * unit.frequency_frequency);
  }

  void fill_bounds(const Group& group, std::size_t packet, CramerRao& result) const {
    const UnitBounds unit(group.information, true, frequency_unknown_);
    const auto set_blocks = [&](std::vector<double>& bounds, double unit_bound) {
      std::fill_n(&bounds[packet * receiver_.blocks + group.index * group_blocks_], group_blocks_,
                  group.power > 0 ? unit_bound / pilot_energy_ / group.power : infinity);
    };
    set_blocks(result.delay, unit.delay);
    if (frequency_unknown_) set_blocks(result.frequency, unit.frequency);

    const double from_noise = unit.gain / pilot_energy_;
    const double from_sync_errors = unit.gain_from_sync_errors / pilot_energy_;
    double* gain_bound = &result.gain[packet * gains_ + group.index * group_windows_];
    for (int k = 0; k < group_windows_; ++k) {
      const double power = real_dot(group.gain[k], group.gain[k]);
      gain_bound[k] = from_noise + (power > 0 ? power / group.power * from_sync_errors : 0);
    }
  }

  Receiver receiver_;
  InformationCurve curve_;
  double pilot_energy_;  // of all the pilots of a block
  int gains_;            // in a packet
  int group_blocks_;
  int group_windows_;
  int groups_;
  bool frequency_unknown_;
};

void check_common_delays(View<const double> delay, std::size_t blocks) {
  for (std::size_t first = 0; first < delay.size(); first += blocks) {
    for (std::size_t k = first + 1; k < first + blocks; ++k) {
      if (delay[k] != delay[first]) {
        refuse("delay entry " + std::to_string(k), show(delay[k]),
               "the delay of the packet's first block (" + show(delay[first]) +
                   ") when joint is true");
      }
    }
  }
}

}  // namespace

CramerRao cramer_rao(View<const Complex> pilots, View<const Complex> gain, View<const double> delay,
                     const Receiver& receiver, const RunOptions& options) {
  check_sent_pilots(pilots);
  Receiver checked = receiver;
  checked.max_delay = 0;
  check_receiver(length(pilots), checked);
  const std::size_t blocks = receiver.blocks;
  const std::size_t gains = blocks * receiver.antennas;
  const std::size_t packets = count_packets("gain", gain.size(), gains);
  check_size("delay", delay.size(), packets * blocks);
  check_entries("gain", gain);
  check_entries("delay", delay);
  if (receiver.joint) check_common_delays(delay, blocks);
  const PacketCramerRao bound(pilots, receiver);
  const std::int64_t entries = std::int64_t{bound.parameters()} * bound.parameters();
  const auto count = static_cast<std::int64_t>(packets);
  check_result_size("the number of packets in gain", static_cast<double>(count),
                    static_cast<double>(entries) * sizeof(double));

  Workers workers(options);
  workers.expect(count);
  CramerRao result;
  result.delay.resize(delay.size());
  result.gain.resize(gain.size());
  result.frequency.resize(delay.size());
  result.parameters = bound.parameters();
  // Writing the matrices is most of the work, so a few at a time are cleared and then filled while
  // they are still in the cache.
  constexpr std::int64_t entries_per_chunk = 2048;
  result.fisher.reserve(packets * entries);
  const auto chunk = static_cast<std::size_t>(divide_up(entries_per_chunk, entries));
  for (std::size_t first = 0; first < packets; first += chunk) {
    const std::size_t end = std::min(packets, first + chunk);
    grow(result.fisher, static_cast<std::int64_t>(end) * entries, workers);
    for (std::size_t packet = first; packet < end; ++packet) {
      bound.fill(&gain[packet * gains], &delay[packet * blocks], packet, result);
    }
    workers.advance(static_cast<std::int64_t>(end - first));
  }
  return result;
}

}  // namespace syncbound
