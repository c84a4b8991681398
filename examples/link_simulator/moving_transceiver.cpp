#include "moving_transceiver.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "clarke_fading.hpp"
#include "terminated_code.hpp"
#include "tracker.hpp"

namespace {

// Returns the symbol indices of a block's pilots, followed by the indices of its data symbols.
std::vector<int> tracking_order(const syncbound::Link& link) {
  const std::vector<int>& pilots = link.pilot_places;
  std::vector<int> indices = pilots;
  for (int index = 0; index < link.blocklength / link.blocks; ++index) {
    if (!std::binary_search(pilots.begin(), pilots.end(), index)) indices.push_back(index);
  }
  return indices;
}

class MovingTransceiver {
 public:
  MovingTransceiver(const syncbound::Link& link, double snr_db)
      : tracking_(link.tracking),
        noise_amplitude_(std::pow(10.0, -snr_db / 20)),
        pilots_(syncbound::pilot_sequence(link)),
        code_(static_cast<int>(pilots_.size())),
        fading_(link.doppler, tracking_order(link)),
        tracker_(link.doppler, tracking_order(link), noise_amplitude_ * noise_amplitude_) {}

  bool operator()(PacketRandom& random) {
    const itpp::bvec message = random.message(TerminatedCode::bits);
    const auto data = code_.encode(message);
    TerminatedCode::PacketValues received;
    TerminatedCode::PacketValues estimates;
    for (int block = 0; block < TerminatedCode::blocks; ++block) {
      received[block] = transmit(data[block], random);
      estimates[block] = tracker_.from_pilots(received[block], pilots_);
    }
    if (tracking_ == syncbound::Tracking::code) {
      return code_.decode_per_survivor(received, estimates, tracker_).message != message;
    }
    return code_.decode(received, estimates) != message;
  }

 private:
  // Returns the matched filter's output for each symbol of a block. The delay is known, so there is
  // no intersymbol interference.
  BlockValues transmit(const std::vector<double>& data, PacketRandom& random) const {
    BlockValues samples = pilots_;
    samples.insert(samples.end(), data.begin(), data.end());
    const BlockValues gains = fading_.draw(random);
    for (std::size_t position = 0; position < samples.size(); ++position) {
      samples[position] =
          gains[position] * samples[position] + noise_amplitude_ * random.gaussian();
    }
    return samples;
  }

  syncbound::Tracking tracking_;
  double noise_amplitude_;
  std::vector<syncbound::Complex> pilots_;
  TerminatedCode code_;
  ClarkeFading fading_;
  Tracker tracker_;
};

}  // namespace

syncbound::Link moving_link(syncbound::Tracking tracking) {
  constexpr int pilot_count = 4;
  constexpr int pilot_period = 14;
  constexpr int block_length = pilot_count + TerminatedCode::steps;
  syncbound::Link link;
  link.blocks = TerminatedCode::blocks;
  link.blocklength = link.blocks * block_length;
  link.bits = TerminatedCode::bits;  // The tail bits carry no information, so they do not count.
  link.pilots = syncbound::default_pilots(pilot_count);
  link.pilot_places =
      syncbound::pilot_layout(block_length, /*preamble=*/1, /*postamble=*/1, pilot_period);
  link.sync = syncbound::Sync::known_delay;
  link.doppler = 0.02;
  link.tracking = tracking;
  return link;
}

Transceiver moving_transceiver(const syncbound::Link& link, double snr_db) {
  return MovingTransceiver(link, snr_db);
}
