// The Fisher matrix is diagonal but for the rows and columns of the delays and offsets, so its
// inverse has a closed form, which also shows exactly when a bound is infinite.
#include <Eigen/Core>
#include <syncbound/cramer_rao.hpp>

#include "model/link.hpp"
#include "receiver/fisher_information.hpp"
#include "support/batches.hpp"
#include "support/check.hpp"

namespace syncbound {
namespace {

using namespace detail;

// Rounding must not move a delay that is meant to be on a sample instant to the interval before.
double sample_fraction(double delay, int upsampling) {
  const double samples = delay * upsampling;
  return std::max(0.0, samples - std::floor(samples + 1e-12 * (1 + std::abs(samples))));
}

class PacketBound {
 public:
  PacketBound(View<const Complex> pilots, const Receiver& receiver)
      : receiver_(receiver),
        curve_(pilots, receiver, 0),
        gains_(receiver.blocks * receiver.antennas),
        group_(receiver.joint ? receiver.blocks : 1),
        groups_(receiver.blocks / group_),
        offset_unknown_(receiver.max_frequency_offset > 0) {
    for (const Complex pilot : pilots) pilot_energy_ += std::norm(pilot);
  }

  [[nodiscard]] int parameters() const { return 2 * gains_ + (offset_unknown_ ? 2 : 1) * groups_; }

  void fill(const Complex* gain, const double* delay, std::size_t packet, CramerRao& result) const {
    Eigen::Map<Eigen::MatrixXd> fisher(&result.fisher[packet * parameters() * parameters()],
                                       parameters(), parameters());
    double* gain_bound = &result.gain[packet * gains_];
    for (int block = 0; block < receiver_.blocks; block += group_) {
      const FisherInformation near = curve_.at(sample_fraction(delay[block], receiver_.upsampling));
      const FisherInformation unit = near.at_place_0();
      const int first = block * receiver_.antennas;
      const int end = first + group_ * receiver_.antennas;
      const int delay_row = 2 * gains_ + block / group_;
      const int offset_row = delay_row + groups_;
      const double scale = 2 * pilot_energy_;
      const auto couple = [&](int k, int row, Complex product) {
        const Complex entry = times(gain[k], scale * product);
        fisher(k, row) = fisher(row, k) = entry.real();
        fisher(gains_ + k, row) = fisher(row, gains_ + k) = entry.imag();
      };
      double power = 0;
      for (int k = first; k < end; ++k) {
        power += gain_bound[k] = real_dot(gain[k], gain[k]);
        fisher(k, k) = fisher(gains_ + k, gains_ + k) = scale * unit.energy;
        couple(k, delay_row, unit.with_delay);
        if (offset_unknown_) couple(k, offset_row, unit.with_frequency);
      }
      fisher(delay_row, delay_row) = scale * power * unit.delay_delay;
      const UnitBounds bounds(near, true, offset_unknown_);
      const auto set = [&](std::vector<double>& shared, double bound) {
        std::fill_n(&shared[packet * receiver_.blocks + block], group_,
                    power > 0 ? bound / pilot_energy_ / power : infinity);
      };
      set(result.delay, bounds.delay);
      if (offset_unknown_) {
        fisher(delay_row, offset_row) = fisher(offset_row, delay_row) =
            scale * power * unit.delay_frequency;
        fisher(offset_row, offset_row) = scale * power * unit.frequency_frequency;
        set(result.frequency, bounds.frequency);
      }
      const double alone = bounds.gain / pilot_energy_;
      const double through_rest = bounds.through_rest / pilot_energy_;
      for (int k = first; k < end; ++k)
        gain_bound[k] = alone + (gain_bound[k] > 0 ? gain_bound[k] / power * through_rest : 0);
    }
  }

 private:
  Receiver receiver_;
  InformationCurve curve_;
  double pilot_energy_ = 0;
  int gains_;
  int group_;
  int groups_;
  bool offset_unknown_;
};

void check_common_delays(View<const double> delay, std::size_t blocks) {
  for (std::size_t first = 0; first < delay.size(); first += blocks) {
    for (std::size_t k = first + 1; k < first + blocks; ++k) {
      if (delay[k] != delay[first]) {
        refuse("delay entry " + std::to_string(k), show(delay[k]),
               "that of the packet's first block (" + show(delay[first]) + ") when joint is true");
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
  const PacketBound bound(pilots, receiver);
  const std::int64_t entries = std::int64_t{bound.parameters()} * bound.parameters();
  const auto count = static_cast<std::int64_t>(packets);
  check_result_size("the number of packets in gain", static_cast<double>(count),
                    static_cast<double>(entries) * sizeof(double));

  Workers workers(options);
  workers.expect(count);
  CramerRao result{std::vector<double>(delay.size()),
                   std::vector<double>(gain.size()),
                   {},
                   bound.parameters(),
                   std::vector<double>(delay.size())};
  // Writing the matrices is most of the work, so each is cleared and filled while it is in the
  // cache.
  result.fisher.reserve(packets * entries);
  const auto chunk = static_cast<std::size_t>(divide_up(2048, entries));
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
